import mne
import numpy as np
import pandas as pd
import pytest

import featurelab
from featurelab import FeaturelabError, FeaturelabWarning
from tests.cohort.recordings import CUES, load, method, write_edf

pytestmark = pytest.mark.filterwarnings("ignore:.*labels are rare")


def samples(epoch):
    return epoch


def cut(source, out=None, features=samples, **options):
    options = {"events": "left,right", "epoch_length": 2, "n_jobs": 1} | options
    return featurelab.extract(source, out, features=features, **options).to_frame()


@pytest.fixture
def cued(tmp_path):
    write_edf(tmp_path / "sub-1_eeg.edf", events=CUES)
    return tmp_path / "sub-1_eeg.edf"


@pytest.mark.parametrize("offset", [0, 0.5, -0.25])
def test_trials_are_those_that_mne_cuts(offset, cued):
    raw = mne.io.read_raw_edf(cued, verbose="error")
    events, _ = mne.events_from_annotations(raw, {"left": 1, "right": 2}, verbose="error")
    epochs = mne.Epochs(raw, events, None, offset, offset + 1.99, None, verbose="error")
    for source in (cued, raw):
        frame = cut(source, event_offset=offset)
        np.testing.assert_allclose(frame.iloc[:, 6:], epochs.get_data(units="uV")[:, 0], atol=1e-4)
        assert frame.label.tolist() == ["left", "right"] * 2
        np.testing.assert_allclose(frame.onset_s, events[:, 0] / 100 + offset)


def test_a_resampled_trial_begins_at_its_own_sample():
    def wave(times):
        return 50 * np.sin(2 * np.pi * 23 * times)

    info = mne.create_info(["C3"], 160, "eeg")
    raw = mne.io.RawArray(1e-6 * wave(np.arange(3200) / 160)[None], info, verbose="error")
    onsets = np.array([321, 803, 1607]) / 160  # None of them is a sample at 100 Hz.
    frame = cut(raw.set_annotations(mne.Annotations(onsets, 0, "left")), events="left")
    expected = wave(onsets[:, None] + np.arange(200) / 100)
    np.testing.assert_allclose(frame.iloc[:, 6:], expected, atol=0.01)


def test_an_edited_events_file_is_noticed(cued, tmp_path):
    for onset in (3.0, 4.5):
        text = f"onset\tduration\ttrial_type\n{onset}\t1\tleft\n8\t1\tright\n"
        (tmp_path / "sub-1_events.tsv").write_text(text)
        assert cut(cued, tmp_path / "out", "bands").onset_s.tolist() == [onset, 8]


def test_events_without_names_are_said_to_have_none(cued, tmp_path):
    (tmp_path / "sub-1_events.tsv").write_text("onset\tduration\n3\t1\n8\t1\n")
    with pytest.raises(FeaturelabError, match=r"Its events are unnamed \(2\)"):
        cut(cued)


@pytest.mark.parametrize("family", ["bands", "tetrolet"])  # The second has a writer of its own.
def test_tables_of_trials_need_no_options_again(family, cued, tmp_path):
    frame = cut(cued, tmp_path / "out", family, events="left,right,rest", epoch_length=3)
    labels = [text for _, text in CUES]
    assert frame.label.tolist() == pd.read_parquet(tmp_path / "out").label.tolist() == labels
    for source in (tmp_path / "out", frame):
        cohort = load(source, tmp_path, method(family)).cohort
        assert [cohort.labels.names[code] for code in cohort.classes] == labels
        assert (cohort.trials, cohort.labels.unit) == (True, "epoch")
    some = load(tmp_path / "out", tmp_path, method(family), events="rest,right")
    assert some.cohort.epochs.tolist() == [1, 2, 4]
    assert some.column_maps["mine"].settings["events"] == ["rest", "right"]
    with pytest.raises(FeaturelabError, match="with event_offset 0"):
        load(tmp_path / "out", tmp_path, method(family), events="rest,right", event_offset=1)


@pytest.mark.parametrize(
    ("options", "cause", "count"),
    [
        ({"events": "left,up"}, r"no event named up. Its events are left \(2\), rest \(1\)", 2),
        ({"event_offset": -1.5}, "leaving out left at 1.23 s", 3),
        ({"event_offset": -1, "epoch_length": 4}, "1 of its 4 epochs of 4 s run into", 4),
    ],
)
def test_doubtful_events_are_warned_of(options, cause, count, cued):
    with pytest.warns(FeaturelabWarning, match=cause):
        assert len(cut(cued, **options)) == count


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"events": "up"}, "no event named up"),
        ({"epoch_length": 30}, "no epoch of 30 s fits"),
        ({"events": None, "event_offset": 1}, "goes with --events"),
        ({"trim_wake": 30}, "does not apply to trials"),
    ],
)
def test_events_that_give_no_trials_are_refused(options, cause, cued):
    with pytest.raises(FeaturelabError, match=cause):
        cut(cued, **options)


def test_the_cues_of_a_real_recording_are_all_there(real_data):
    path = real_data / "movement" / "S001R03.edf"
    frame = cut(path, None, "bands", events="T0,T1,T2", epoch_length=4, channels="all")
    assert frame.label.value_counts().to_dict() == {"T0": 15, "T1": 8, "T2": 7}
    assert frame.shape == (30, 6 + 64 * 10)


@pytest.mark.filterwarnings("ignore:.*typical amplitude")
def test_epochs_that_came_cut_keep_their_samples_and_their_distance(tmp_path):
    data = 20 * np.random.default_rng(0).normal(size=(6, 2, 100))
    data[1::2] *= 1e3  # None of which may reach the others through the resampler or the filter.
    labels, subjects = ["a", "b"] * 3, ["anna"] * 4 + ["bert"] * 2

    def extracted(values, rate, *overrides):
        epochs = featurelab.Epochs(values, rate, labels=labels, subjects=subjects)
        made = featurelab.extract(epochs, features=samples, overrides=overrides)
        return made.to_frame()

    frame = extracted(data, 100)
    assert (frame.label.tolist(), frame.subject.tolist()) == (labels, subjects)
    np.testing.assert_allclose(frame.iloc[:, 6:], data.reshape(6, -1), rtol=1e-6)
    quiet = data / np.array([1, 1e3] * 3)[:, None, None]
    for overrides in ([], ["features.band_pass=[2,30]"]):
        beside_loud = extracted(data, 200, *overrides).iloc[::2, 6:]
        np.testing.assert_allclose(
            beside_loud, extracted(quiet, 200, *overrides).iloc[::2, 6:], atol=1e-4
        )
    epochs = featurelab.Epochs(quiet, 200, labels=labels, subjects=subjects)
    loaded = load(epochs, tmp_path)
    assert (loaded.cohort.trials, loaded.epoch_length) == (True, 0.5)
    assert loaded.cohort.classes.tolist() == [0, 1] * 3


def test_events_that_are_numbers_are_not_taken_for_a_measurement(tmp_path):
    hertz = ["12.5", "15.0", "8.57"]
    write_edf(tmp_path / "a.edf", events=list(zip((1, 5, 9), hertz, strict=True)))
    cohort = load(tmp_path / "a.edf", tmp_path, events=hertz, epoch_length=2).cohort
    assert [cohort.labels.names[code] for code in cohort.classes] == hertz


def test_a_trial_in_a_gap_has_no_label_and_is_not_shown_to_a_users_code(tmp_path):
    values = 2e-5 * np.random.default_rng(0).normal(size=(1, 2000))
    values[0, 550] = np.nan
    raw = mne.io.RawArray(values, mne.create_info(["C3"], 100, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([1, 5, 9], 0, ["a", "a", "b"]))
    seen = []
    chosen = method(lambda epoch: seen.append(epoch[0]) or 0)
    cohort = load(raw, tmp_path, chosen, events="a,b", epoch_length=2).cohort
    assert cohort.classes.tolist() == [0, -1, 1]
    np.testing.assert_allclose(list(dict.fromkeys(seen)), 1e6 * values[0, [100, 900]])
