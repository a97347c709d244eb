from datetime import date, datetime, time, timedelta

import numpy as np
import pytest

from featurelab.cohort.lights import Lights, LightsOptions, Timeline, settle_lights
from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.clock import Moment

HOUR = 3600


def settled(off=None, on=None, *, cells=None, markers=None, hours=9, start=22 * HOUR):
    clock = None if start is None else Moment(start, date(2020, 1, 1))
    timeline = Timeline("night.edf", hours * HOUR, (0, hours * HOUR), clock, markers or {})
    return settle_lights(timeline, LightsOptions(off, on), cells or {}, 30)


@pytest.mark.parametrize(
    "given",
    [
        *("23:15", "23:15:00", " 11:15 PM", "11:15pm", "23.15.00", "2020-01-01 23:15"),
        *("2020-01-01T23:15:00+01:00", "1999-09-09 23:15:00", "4500", "4500.0", "4500,0", "4500 s"),
        *(4500, np.int64(4500), np.float32(4500), time(23, 15), timedelta(minutes=75)),
        datetime(2020, 1, 1, 23, 15),
    ],
)
def test_every_way_to_write_a_time(given):
    assert settled(given) == Lights(4500, 9 * HOUR, "option", "none")


@pytest.mark.parametrize("given", ["late", "25:00", "23.15", "0.96875", "5,400", np.nan, True, ""])
def test_what_is_no_time_or_may_be_two_is_refused_before_any_night(given):
    with pytest.raises(FeaturelabError, match=r"--lights-on is .*23:15"):
        LightsOptions(on=given)


def test_clock_times_cross_midnight():
    assert settled("00:30", "6:00") == Lights(2.5 * HOUR, 8 * HOUR, "option", "option")
    assert settled("23:00", "07:00", hours=48, start=6 * HOUR).on == 25 * HOUR
    assert settled("2020-01-02 23:00", hours=48, start=6 * HOUR).off == 41 * HOUR


def test_a_time_noted_to_the_minute_may_just_miss_the_recording():
    assert settled("22:00", "07:01", start=22 * HOUR + 20) == Lights(0, 9 * HOUR, *["option"] * 2)


def test_each_time_comes_from_the_first_source_that_has_it():
    markers = {"hypnogram": ([300, 9000], []), "recording": ([400], [8000, 30_000])}
    cells = {"lights off": "200", "lights_on": "n/a"}
    assert settled(100, cells=cells, markers=markers) == Lights(100, 30_000, "option", "recording")
    assert settled(cells=cells, markers=markers) == Lights(200, 30_000, "manifest", "recording")
    assert settled(markers=markers) == Lights(300, 30_000, "hypnogram", "recording")
    assert not settled().known


@pytest.mark.parametrize(
    ("off", "on", "cause"),
    [
        ("21:00", None, "outside the recording, before its start: it runs from 22:00:00 to 07:00"),
        (None, "08:00", "outside the recording, after its end"),
        (-5, None, "before its start"),
        (None, 40_000, "after its end"),
        ("06:00", "23:00", "--lights-on 23:00 is not after --lights-off 06:00"),
        (600, 600, "is not after"),
        (20, 40, "no epoch between"),
    ],
)
def test_times_that_do_not_fit_are_refused_with_the_cause(off, on, cause):
    with pytest.raises(FeaturelabError, match=f"night.edf: .*{cause}"):
        settled(off, on)


def test_a_clock_time_needs_a_start():
    with pytest.raises(FeaturelabError, match="does not say at what time it starts"):
        settled("23:00", start=None)


@pytest.mark.parametrize(("on", "cause"), [(100, "is not after"), (50_000, "is outside")])
def test_a_marker_that_does_not_fit_is_named_and_passed_over(on, cause):
    with pytest.warns(FeaturelabWarning, match=cause):
        lights = settled(markers={"recording": ([600], [on])})
    assert lights == Lights(600, 9 * HOUR, "recording", "none")


def test_the_three_views_of_the_epochs_in_bed_agree():
    random = np.random.default_rng(0)
    for _ in range(200):
        first, epochs = 30.0 * random.integers(5), np.arange(40)
        lights = Lights(*first + 15 * np.sort(random.choice(81, 2, replace=False)))
        inside = epochs[lights.holds(first + 30.0 * epochs, 30)].tolist()
        assert epochs[lights.window(30, first)].tolist() == inside
        assert lights.in_bed(epochs, 30, first).tolist() == inside


def test_trimmed_epochs_are_in_bed_and_a_last_part_of_one_is_not():
    assert Lights(0, 179).in_bed(np.array([2, 3]), 30, 60).tolist() == [-1, -1, 2, 3, -1]


def test_a_table_without_its_start_time_stays_usable():
    timeline = Timeline.of_table("night.parquet", {}, 30.0 * np.arange(100), 30)
    cells = {"lights_off": "23:00", "lights_on": "2400"}
    with pytest.warns(FeaturelabWarning, match="extract it again"):
        assert settle_lights(timeline, LightsOptions(), cells, 30) == Lights(
            0, 2400, "none", "manifest"
        )
