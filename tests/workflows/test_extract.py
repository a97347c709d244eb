import os
import shutil

import mne
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import featurelab
from featurelab import FeaturelabError, FeaturelabWarning
from featurelab.features import LTetrolet, local_pattern
from featurelab.methods import chunks


def extract(source, out=None, features="spectral", **options):
    return featurelab.extract(source, out, features=features, n_jobs=1, **options)


def stamps(folder):
    return {path.stem: path.stat().st_mtime_ns for path in folder.glob("*.parquet")}


def relabel(path, old, new):
    path.write_bytes(path.read_bytes().replace(old.ljust(16), new.ljust(16), 1))


def test_pandas_opens_the_folder_with_the_promised_columns(cohort, tmp_path):
    extract(cohort, tmp_path, "tetrolet")
    table = pd.read_parquet(tmp_path)
    assert table.shape == (240, 5 + 10_960)
    assert list(table.columns[:5]) == ["subject", "recording", "epoch", "onset_s", "stage"]
    assert table.columns[5] == "C4-M1/tetrolet/level1_raw_pattern1_000"
    night = table[table.recording == "sim02"]
    assert night.stage.tolist() == cohort.with_name("sim02.txt").read_text().split()
    epochs = featurelab.read_recording(cohort.with_name("sim02.edf")).signal().data.reshape(60, -1)
    np.testing.assert_array_equal(
        night.iloc[:, 5:], LTetrolet().transform(epochs).astype(np.float32)
    )
    assert (
        b'"format_version": 1' in pq.read_schema(tmp_path / "sim02.parquet").metadata[b"featurelab"]
    )


def test_a_file_a_raw_and_an_array_give_the_same_features(cohort):
    path = cohort.with_name("sim01.edf")
    samples = featurelab.read_recording(path).signal().data
    expected = extract(path).to_frame().iloc[:, 5:]
    from_raw = extract(mne.io.read_raw_edf(path, verbose="error")).to_frame()
    pd.testing.assert_frame_equal(from_raw.iloc[:, 5:], expected)
    from_array = extract(samples, sampling_frequency=100, channels="C4-A1").to_frame()
    pd.testing.assert_frame_equal(from_array.iloc[:, 5:], expected)


def test_chunks_and_threads_leave_no_seam(monkeypatch, tmp_path):
    samples = np.random.default_rng(0).normal(size=150 * 3000)
    monkeypatch.setattr(chunks, "_MOST_BLOCKS_PER_CHUNK", 2)
    featurelab.extract(samples, tmp_path, sampling_frequency=100, features="patterns", n_jobs=2)
    expected = [
        np.bincount(c, minlength=256) / 3000 for c in local_pattern(samples).reshape(150, -1)
    ]
    np.testing.assert_allclose(pd.read_parquet(tmp_path).iloc[:, 5 : 5 + 256], expected, rtol=1e-6)


def test_trimming_keeps_the_epoch_numbers_and_a_gap_keeps_its_row(tmp_path):
    samples = np.random.default_rng(0).normal(size=12 * 3000)
    samples[5 * 3000 + 10] = np.nan
    (stages := tmp_path / "stages.txt").write_text("W\n" * 4 + "N2\n" * 3 + "W\n" * 5)
    table = extract(samples, sampling_frequency=100, hypnogram=stages, trim_wake=1).to_frame()
    assert table.onset_s.tolist() == [30.0 * epoch for epoch in range(2, 9)]
    assert table.stage.fillna("").tolist() == ["W", "W", "N2", "", "N2", "W", "W"]
    assert table.iloc[:, 5:].isna().sum(axis=1).tolist() == [0, 0, 0, 20, 0, 0, 0]


def test_a_second_run_redoes_only_what_is_missing_or_stale(own_cohort, tmp_path):
    extract(own_cohort, out := tmp_path / "out")
    before = stamps(out)
    (out / "sim01.parquet").write_bytes(b"PAR1 cut short")
    stages = own_cohort.with_name("sim02.txt")
    status = stages.stat()
    stages.write_text(stages.read_text().replace("N3", "N2"))
    os.utime(stages, ns=(status.st_atime_ns, status.st_mtime_ns))
    with pytest.warns(FeaturelabWarning, match="kept as"):
        extract(own_cohort, out)
    assert sorted(name for name in before if stamps(out)[name] != before[name]) == [
        "sim01",
        "sim02",
    ]
    assert "N3" not in set(pd.read_parquet(out / "sim02.parquet").stage)


def test_new_parameters_redo_everything_but_are_never_mixed_with_the_old(cohort, tmp_path):
    extract(cohort, tmp_path)
    with pytest.raises(FeaturelabError, match=r"sim02\.parquet: was made with epoch_length 30"):
        extract(cohort.with_name("sim01.edf"), tmp_path, epoch_length=10)
    extract(cohort, tmp_path, "waveform")
    assert pd.read_parquet(tmp_path).shape == (240, 5 + 14)


def test_bad_recordings_are_listed_and_do_not_stop_the_rest(own_cohort, tmp_path):
    extract(own_cohort, out := tmp_path / "out")
    own_cohort.with_name("sim01.edf").write_text("not a recording")
    own_cohort.with_name("sim02.edf").unlink()
    own_cohort.with_name("sim03.txt").write_text("0\n2\n" * 30)
    result = extract(own_cohort, out)
    assert set(pd.read_parquet(out).recording) == {"sim04"}
    assert len(list(out.glob("_stale/*.parquet"))) == 3
    causes = pd.read_csv(out / "_failed.csv").cause.tolist()
    assert causes == list(result.failures.values())
    assert ["EDF" in causes[0], "no such file" in causes[1], "--coding" in causes[2]] == [True] * 3


@pytest.mark.parametrize("together", [True, False])
def test_two_recordings_of_one_name_both_stay(together, cohort, tmp_path):
    paths = [tmp_path / folder / "night.edf" for folder in "ab"]
    for number, path in enumerate(paths, 1):
        path.parent.mkdir()
        shutil.copy(cohort.with_name(f"sim0{number}.edf"), path)
    for source in [paths] if together else paths:
        extract(source, tmp_path / "out")
    before = stamps(tmp_path / "out")
    extract(paths[::-1], tmp_path / "out")
    assert stamps(tmp_path / "out") == before
    assert pd.read_parquet(tmp_path / "out").recording.nunique() == 2


def test_the_default_channel_is_the_best_that_all_recordings_have(own_cohort):
    relabel(own_cohort.with_name("sim02.edf"), b"EEG C4-M1", b"EEG F4-M1")
    assert extract(own_cohort).to_frame().columns[5].startswith("O2-M1/")
    relabel(own_cohort.with_name("sim02.edf"), b"EEG O2-M1", b"Pulse")
    with pytest.warns(FeaturelabWarning, match="C4-M1, F4-M1 all count as EEG"):
        assert extract(own_cohort).to_frame().columns[5].startswith("EEG/")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channels": "Cz-Pz"}, "unknown channel 'Cz-Pz'.*EEG C4-M1"),
        (
            {"features": "tetrolet", "epoch_length": 5, "overrides": ["tetrolet.levels=5"]},
            r"sim01\.edf: .*too short for 5 levels",
        ),
        ({"epoch_length": 3000}, "less than one epoch"),
        ({"features": "tetris"}, "waveform, tetrolet"),
        ({"overrides": ["classify.smoothing=0.5"]}, r"only the \[features\]"),
    ],
)
def test_what_cannot_be_done_says_why(options, message, own_cohort):
    own_cohort.with_name("sim01.txt").unlink()
    with pytest.raises(FeaturelabError, match=message):
        extract(own_cohort.with_name("sim01.edf"), **options)


def test_too_slow_a_channel_is_refused_by_name():
    with pytest.raises(FeaturelabError, match="EMG is sampled at 1 Hz, too slowly for spectral"):
        extract(np.arange(300.0), sampling_frequency=1, channels="EMG")


@pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
def test_real_nights_give_finite_tetrolet_features(real_data):
    values = (
        extract(real_data / "nights" / "manifest.csv", features="tetrolet").to_frame().iloc[:, 5:]
    )
    assert values.shape == (1544, 10_960)
    assert np.isfinite(values.to_numpy()).all()


def test_a_stray_parquet_file_does_not_hide_the_recordings_below_it(own_cohort):
    pd.DataFrame({"age": [30]}).to_parquet(own_cohort.parent.with_name("people.parquet"))
    assert len(extract(own_cohort.parent.parent).to_frame()) == 240


def test_workers_follow_a_change_of_working_folder(cohort, own_cohort, monkeypatch):
    own_cohort.with_name("sim01.txt").write_text("N3\n" * 60)
    stages = []
    for folder in (cohort.parent, own_cohort.parent):
        monkeypatch.chdir(folder)
        stages.append(featurelab.extract("manifest.csv", n_jobs=2).to_frame().stage[0])
    assert stages == ["W", "N3"]


def test_a_methods_description_and_tuning_do_not_stand_in_the_way(cohort, method_file):
    night = cohort.with_name("sim01.edf")
    text = 'features.families = ["bands"]\nclassify.name = "knn"\ntune.classify.p = [1, 2]'
    tuned = method_file(text)
    for options in ({"overrides": "features.families=bands"}, {"method": tuned}):
        assert extract(night, features=None, **options).to_frame().shape == (60, 5 + 10)


def test_a_scalp_electrode_may_be_typed_as_an_eye():
    info = mne.create_info(["C4", "Fp1"], 100, ["eeg", "eog"])
    raw = mne.io.RawArray(np.random.default_rng(0).normal(0, 2e-5, (2, 6000)), info, verbose=False)
    found, expected = (extract(raw, channels=name).to_frame() for name in ("EOG", "Fp1"))
    np.testing.assert_array_equal(found.iloc[:, 5:], expected.iloc[:, 5:])


def test_a_mended_recording_leaves_the_failures_though_its_name_begins_with_an_apostrophe(
    cohort, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    shutil.copy(cohort.with_name("sim01.edf"), "good.edf")
    (tmp_path / "'t Hart.edf").write_bytes(b"0       cut")
    assert list(extract(["good.edf", "'t Hart.edf"], "out").failures) == ["'t Hart.edf"]
    extract("good.edf", "out")
    assert pd.read_csv("out/_failed.csv").recording.tolist() == ["'t Hart.edf"]
    shutil.copy(cohort.with_name("sim02.edf"), "'t Hart.edf")
    extract("'t Hart.edf", "out")
    assert not (tmp_path / "out" / "_failed.csv").exists()
