"""Whatever a command is given becomes nights with the right stages, or a word of why not."""

import logging

import numpy as np
import pandas as pd
import pytest

import featurelab
from featurelab.cohort.inputs import ReadingOptions, find_inputs
from featurelab.cohort.scoring import scored_stages, stages_are_current
from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.stages import to_names
from tests.io.edf_files import annotations, channel, write_edf, write_stages

NIGHT = ["W", "W", "N1", "N2", "N2", "N3", "N3", "REM", "W", "N1"]
BOUTS = [(30 * epoch, 30, f"Sleep stage {stage}") for epoch, stage in enumerate(NIGHT)]


def write_recording(path, *more, seed=0):
    noise = 20 * np.random.default_rng(seed).standard_normal((2, 30_000))
    leads = (channel(label, own, 100) for label, own in zip(("C4-M1", "C3-M2"), noise, strict=True))
    return write_edf(path, *leads, *more, reserved="EDF+C" if more else "")


@pytest.fixture
def edf(tmp_path):
    return write_recording(tmp_path / "a.edf")


@pytest.fixture
def raw(edf):
    return pytest.importorskip("mne").io.read_raw_edf(edf, verbose="error")


def stages(source, hypnogram=None, **options):
    nights = find_inputs(source, ReadingOptions(**options), hypnogram).entries
    found = [to_names(scored_stages(entry, entry.open(), 30)) for entry in nights]
    return found[0] if len(found) == 1 else found


def as_list(folder):
    (folder / "scoring").write_text("\n".join(NIGHT))
    return folder / "scoring"


def as_seconds(folder):
    (folder / "scoring").write_text("".join(f"{at},{n},{stage}\n" for at, n, stage in BOUTS))
    return folder / "scoring"


def as_edf(folder):
    return write_stages(folder / "scoring", BOUTS)


def as_object(folder):
    return featurelab.read_hypnogram(as_seconds(folder))


@pytest.mark.parametrize("write", [as_list, as_seconds, as_edf, as_object, lambda _: NIGHT])
@pytest.mark.parametrize(("first", "stop"), [(0, 10), (2, 10), (0, 3), (6, 9)])
def test_a_hypnogram_follows_the_cropping_of_a_raw(raw, tmp_path, write, first, stop):
    raw.crop(30 * first, 30 * stop - 0.01)
    assert stages(raw, write(tmp_path)) == NIGHT[first:stop]


def test_a_sequence_may_be_of_what_is_left_after_cropping(raw):
    assert stages(raw.crop(60), NIGHT[2:]) == NIGHT[2:]


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("cropped_first", [True, False])
def test_the_annotations_of_a_raw_are_its_stages(raw, dated, cropped_first):
    import mne

    raw = raw if dated else raw.set_meas_date(None)
    if cropped_first:
        shifted = [(at - 60, length, stage) for at, length, stage in BOUTS[2:]]
        raw.crop(60).set_annotations(mne.Annotations(*zip(*shifted, strict=True)))
    else:
        raw.set_annotations(mne.Annotations(*zip(*BOUTS, strict=True))).crop(60)
    assert stages(raw) == NIGHT[2:]


def test_a_bad_channel_of_a_raw_is_used_only_when_asked_for(raw):
    raw.info["bads"] = ["C4-M1"]
    recording = find_inputs(raw, ReadingOptions()).entries[0].open()
    assert [signal.name for signal in recording.eeg_signals()] == ["C3-M2"]
    with pytest.warns(FeaturelabWarning, match="marked as bad"):
        recording.signal("C4-M1")


@pytest.mark.parametrize("container", [list, tuple, np.array, pd.Series, pd.Categorical])
def test_a_sequence_of_stages_is_a_hypnogram(edf, container):
    assert stages(edf, container([None, *NIGHT[1:]])) == [None, *NIGHT[1:]]
    assert stages(edf, container([4] * 10), coding="aasm") == ["REM"] * 10
    with pytest.raises(FeaturelabError, match="coding"):
        stages(edf, container([4] * 10))


def test_several_raws_each_take_their_hypnogram(raw, tmp_path):
    other = raw.copy().crop(60)
    made = featurelab.extract(
        {"anna": raw, "bert": other},
        hypnogram=[as_list(tmp_path), ["N2"] * 8],
        features="spectral",
        n_jobs=1,
    ).to_frame()
    assert made.groupby("recording").stage.agg(list).to_dict() == {
        "anna": NIGHT,
        "bert": ["N2"] * 8,
    }
    unnamed = featurelab.extract([raw, other], features="spectral", n_jobs=1).to_frame()
    assert unnamed.groupby("recording", sort=False).size().tolist() == [10, 8]
    with pytest.raises(FeaturelabError, match="one hypnogram for each"):
        stages([raw, other], NIGHT)


def test_an_edf_reader_goes_where_a_raw_does(tmp_path):
    pyedflib = pytest.importorskip("pyedflib")
    path = write_recording(tmp_path / "a.edf", annotations(range(300), BOUTS))
    with pyedflib.EdfReader(str(path)) as reader:
        assert stages(reader) == NIGHT


@pytest.mark.parametrize("option", ["coding", "stage_column", "time_column"])
def test_an_option_without_effect_is_named(edf, tmp_path, option):
    given = {option: "rk"}
    flag = f"--{option.replace('_', '-')} has no effect"
    with pytest.warns(FeaturelabWarning, match=flag):
        stages(edf, as_list(tmp_path), **given)
    with pytest.warns(FeaturelabWarning, match=flag):
        featurelab.info(as_list(tmp_path), **given)


def test_an_option_that_one_night_needs_is_not(edf, tmp_path):
    as_list(tmp_path)
    (tmp_path / "b.csv").write_text("hum,ai\n" + "5,0\n" * 10)
    write_recording(tmp_path / "b.edf")
    (tmp_path / "m.csv").write_text("recording,hypnogram\na.edf,scoring\nb.edf,b.csv\n")
    assert stages(tmp_path / "m.csv", coding="rk", stage_column="hum") == [NIGHT, ["REM"] * 10]


def test_rival_hypnograms_do_not_matter_once_one_is_given(edf, tmp_path):
    for name in ("a.txt", "a_stages.txt"):
        (tmp_path / name).write_text("W\n" * 10)
    assert stages(edf, as_list(tmp_path)) == NIGHT


def test_recordings_left_without_a_hypnogram_are_named(edf, tmp_path, caplog):
    with caplog.at_level(logging.INFO, "featurelab"):
        find_inputs(tmp_path, ReadingOptions())
    assert "No hypnogram was found for a.edf" in caplog.text
    write_recording(tmp_path / "b.edf", annotations(range(300), BOUTS))
    with pytest.warns(FeaturelabWarning, match=r"found for a\.edf\. "):
        find_inputs(tmp_path, ReadingOptions())


def test_a_command_without_the_option_does_not_advise_it(edf):
    (entry,) = find_inputs(edf, ReadingOptions(), ["W", "N1", "N2"] * 5).entries
    with pytest.raises(FeaturelabError, match="--epoch-length 20"):
        scored_stages(entry, entry.open(), 30)
    with pytest.raises(FeaturelabError, match=r"^(?!.*--).*epochs of 20 s"):
        scored_stages(entry, entry.open(), 30, fixed_length=True)


def test_a_cohort_takes_a_channel_that_is_flat_in_no_night(edf, tmp_path):
    noise = 20 * np.random.default_rng(1).standard_normal(30_000)
    write_edf(tmp_path / "b.edf", channel("C4-M1", 0 * noise, 100), channel("C3-M2", noise, 100))
    with pytest.warns(FeaturelabWarning, match=r"b\.edf: C4-M1 is flat"):
        made = featurelab.extract(tmp_path, features="spectral", n_jobs=1).to_frame()
    assert made.columns[-1].startswith("C3-M2")


def test_a_night_taken_out_of_the_manifest_is_named(edf, tmp_path):
    write_recording(tmp_path / "b.edf", seed=1)
    manifest = tmp_path / "m.csv"
    manifest.write_text("recording\na.edf\nb.edf\n")
    featurelab.extract(manifest, tmp_path / "out", features="spectral", n_jobs=1)
    manifest.write_text("recording\na.edf\n")
    with pytest.warns(FeaturelabWarning, match=r"also holds b\.parquet"):
        featurelab.extract(manifest, tmp_path / "out", features="spectral", n_jobs=1)


@pytest.mark.parametrize(("trim_wake", "wake_epochs"), [(None, None), (0.5, 1)])
def test_a_stored_table_is_current_only_if_its_stages_still_read_so(edf, trim_wake, wake_epochs):
    options = {"hypnogram": NIGHT, "trim_wake": trim_wake, "features": "spectral", "n_jobs": 1}
    (table,) = featurelab.extract(edf, edf.parent / "out", **options).paths

    def is_current(hypnogram):
        (entry,) = find_inputs(edf, ReadingOptions(), hypnogram).entries
        return stages_are_current(entry, table, 30, wake_epochs)

    assert is_current(NIGHT)
    assert not is_current([*NIGHT[:5], None, *NIGHT[6:]])
    assert not is_current(None)


def test_a_manifest_describes_recordings_that_were_also_named(cohort):
    night = cohort.with_name("sim02.edf")
    for inputs in ([night, cohort], [cohort, night]):
        entries = find_inputs(inputs, ReadingOptions()).entries
        assert [entry.manifest for entry in entries] == [cohort] * 4
