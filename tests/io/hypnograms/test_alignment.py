"""Each sample of these recordings is its epoch's number, and each epoch has a stage by number."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.hypnograms.reading import read_hypnogram
from featurelab.io.signals.recording import read_recording, recording_from_array
from featurelab.stages import STAGES
from tests.io.edf_files import annotations, channel, write_edf, write_night, write_stages

START = datetime(2020, 2, 1, 23, 58)


def stage_of(epoch):
    return STAGES[epoch % 6]


def at(epoch):
    return START + timedelta(seconds=30 * epoch)


def write_text(path, text):
    path.write_text(text)
    return path


def as_edf(path, epochs):
    events = [(30 * (epoch - epochs[0]), 30, stage_of(epoch)) for epoch in epochs]
    return write_stages(path, events, date=f"{at(epochs[0]):%d.%m.%y}", time=f"{at(epochs[0]):%X}")


def as_onsets(path, epochs):
    rows = (f"{30 * epoch},30,{stage_of(epoch)}\n" for epoch in epochs)
    return write_text(path, "onset,duration,stage\n" + "".join(rows))


def as_remlogic(path, epochs):
    rows = (f"W\t{at(epoch):%X}\tSLEEP-{stage_of(epoch)}\t30\n" for epoch in epochs)
    return write_text(path, "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\n" + "".join(rows))


def as_domino(path, epochs):
    rows = (f"{at(epoch):%d.%m.%Y %X},000; {stage_of(epoch)}\n" for epoch in epochs)
    return write_text(path, "Rate: 30 s\n\n" + "".join(rows))


def night(folder, epochs=range(20), **fields):
    return read_recording(
        write_night(folder / "night.edf", epochs, **{"time": "23.58.00", **fields})
    )


def check(hypnogram, recording, scored):
    numbers = recording.signal().data.reshape(-1, 30)[:, 0]
    expected = [stage_of(int(number)) if number in scored else None for number in numbers]
    assert read_hypnogram(hypnogram).stages(recording) == expected


@pytest.mark.parametrize("write", [as_edf, as_onsets, as_remlogic, as_domino])
@pytest.mark.parametrize(
    "scored",
    [range(20), range(7, 20), range(-2, 20), range(22), [*range(3), *range(9, 20)]],
    ids=["across midnight", "late", "early", "outlasting", "with holes"],
)
@pytest.mark.parametrize(
    "recorded", [range(20), [*range(12), *range(13, 20)]], ids=["whole", "gap"]
)
def test_each_label_lands_on_its_epoch(tmp_path, write, scored, recorded):
    check(write(tmp_path / "scoring", scored), night(tmp_path, recorded), scored)


@pytest.mark.filterwarnings("ignore::featurelab.errors.FeaturelabWarning")
@given(
    scored=st.sets(st.integers(-30, 50)).map(lambda epochs: sorted(epochs | {10})),
    recorded=st.sets(st.integers(0, 25)).map(lambda epochs: sorted(epochs | {0, 10})),
    write=st.sampled_from([as_edf, as_onsets, as_remlogic, as_domino]),
)
def test_any_epochs_scored_land_on_any_epochs_recorded(tmp_path_factory, scored, recorded, write):
    folder = tmp_path_factory.mktemp("night")
    check(write(folder / "scoring", scored), night(folder, recorded), scored)


def test_an_epoch_that_only_touches_a_gap_is_unscored(tmp_path):
    times = [*range(59), *range(61, 125)]
    write_edf(tmp_path / "a.edf", channel(values=range(1230)), annotations(times), reserved="EDF+D")
    hypnogram = read_hypnogram(write_text(tmp_path / "a.txt", "W\nN1\nN2\nN3\n"))
    assert hypnogram.stages(read_recording(tmp_path / "a.edf")) == ["W", None, None, "N3"]


@pytest.mark.parametrize(("start", "shift"), [("23.57.46", 0), ("23.57.44", 1)])
def test_an_epoch_takes_the_stage_of_most_of_it(tmp_path, start, shift):
    hypnogram = read_hypnogram(as_domino(tmp_path / "scoring", range(20)))
    assert hypnogram.stages(night(tmp_path, time=start))[5] == stage_of(5 - shift)


@pytest.mark.parametrize("write", [as_edf, as_domino])
@pytest.mark.parametrize("date", ["02.02.20", "31.01.20", "01.01.85"])
def test_a_date_that_is_withheld_or_a_day_out_does_not_matter(tmp_path, write, date):
    check(write(tmp_path / "scoring", range(6, 20)), night(tmp_path, date=date), range(6, 20))


def test_a_hypnogram_without_a_start_begins_with_the_recording(tmp_path):
    events = [(30 * epoch, 30, stage_of(epoch)) for epoch in range(20)]
    path = write_stages(tmp_path / "scoring", events, date="01.01.85", time="00.00.00")
    check(path, night(tmp_path), range(20))


def test_dates_choose_the_night_of_a_long_recording(tmp_path):
    recording, second_night = night(tmp_path, range(3000)), range(2890, 2900)
    with pytest.warns(FeaturelabWarning, match="covers 5.0 of"):
        check(as_domino(tmp_path / "scoring", second_night), recording, second_night)
    with pytest.warns(FeaturelabWarning) as caught:
        read_hypnogram(as_remlogic(tmp_path / "scoring", second_night)).codes(recording)
    assert "fits several days" in str(caught[0].message)


def test_a_hypnogram_of_another_date_is_not_taken_silently(tmp_path):
    recording = night(tmp_path, date="09.03.20")
    with pytest.warns(FeaturelabWarning, match="Going by the time of day"):
        check(as_domino(tmp_path / "scoring", range(20)), recording, range(20))
    with pytest.raises(FeaturelabError, match="belong together"):
        read_hypnogram(as_edf(tmp_path / "scoring", range(3, 20))).codes(recording)


def test_clock_times_need_the_start_of_the_recording(tmp_path):
    with pytest.warns(FeaturelabWarning):
        recording = night(tmp_path, time="")
    with pytest.raises(FeaturelabError, match=r"start time of .* is unknown"):
        read_hypnogram(as_remlogic(tmp_path / "scoring", range(20))).codes(recording)


@pytest.mark.parametrize("step", [1, 5])
def test_the_recording_shows_a_list_to_be_finer_than_epochs(tmp_path, step):
    labels = np.repeat([stage_of(epoch) for epoch in range(20)], 30 // step)
    check(write_text(tmp_path / "scoring", "\n".join(labels)), night(tmp_path), range(20))


def test_scoring_in_other_epochs_asks_for_the_option(tmp_path):
    recording = night(tmp_path)
    bouts = [(0, 40, "W"), (40, 100, "N1"), (140, 60, "N2"), (200, 400, "R")]
    for path in (
        write_text(tmp_path / "list", "W\nN2\n" * 15),
        write_stages(tmp_path / "bouts", bouts, time="23.58.00"),
        write_stages(tmp_path / "epochs", [(20 * n, 20, "W") for n in range(30)], time="23.58.00"),
    ):
        with pytest.raises(FeaturelabError, match="--epoch-length 20"):
            read_hypnogram(path).codes(recording)
        assert (read_hypnogram(path, epoch_length=20).codes(recording) >= 0).sum() == 30


@pytest.mark.parametrize("n_listed", [8, 25])
def test_a_list_of_another_length_warns(tmp_path, n_listed):
    path = write_text(tmp_path / "scoring", "\n".join(map(stage_of, range(n_listed))))
    with pytest.warns(FeaturelabWarning, match=f"lists {n_listed} stages.* 20 epochs"):
        check(path, night(tmp_path), range(n_listed))


def test_scoring_far_past_the_signal_is_clipped_with_a_warning(tmp_path):
    with pytest.warns(FeaturelabWarning, match="20.0 min of its stages lie outside"):
        check(as_onsets(tmp_path / "scoring", range(60)), night(tmp_path), range(20))


def test_padding_with_unscored_time_is_no_mismatch(tmp_path):
    path = write_stages(tmp_path / "scoring", [(0, 600, "W"), (600, 85_800, "Sleep stage ?")])
    recording = recording_from_array(np.zeros(615), 1)
    assert read_hypnogram(path).stages(recording) == ["W"] * 20


def test_a_hypnogram_that_cannot_fit_is_refused(tmp_path):
    for path in (
        write_text(tmp_path / "a", "W\n" * 70),
        as_remlogic(tmp_path / "b", range(90, 99)),
    ):
        with pytest.raises(FeaturelabError, match="belong together"):
            read_hypnogram(path).codes(night(tmp_path))


def test_contradicting_stages_are_unscored(tmp_path):
    path = write_stages(tmp_path / "scoring", [(0, 90, "W"), (60, 60, "R")])
    with pytest.warns(FeaturelabWarning, match="two different stages"):
        assert read_hypnogram(path).stages() == ["W", "W", None, "REM"]
