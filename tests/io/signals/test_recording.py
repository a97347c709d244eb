import pickle
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import edfio
import mne
import numpy as np
import pyedflib
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from featurelab import info
from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.signals.mne_raw import recording_from_raw
from featurelab.io.signals.recording import read_recording, recording_from_array
from tests.io.edf_files import annotations, channel, write_edf

RAMP = np.arange(600)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "night.REC"


@pytest.mark.parametrize("file_type", [pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS])
def test_samples_equal_those_of_pyedflib(path, file_type):
    limit = 2**23 if file_type == pyedflib.FILETYPE_BDFPLUS else 2**15
    headers = [
        pyedflib.highlevel.make_signal_header(label, "uV", rate, -200, 300, -limit, limit - 1)
        for label, rate in (("C3-A2", 100), ("EMG", 7))
    ]
    signals = [np.random.default_rng(0).uniform(-200, 300, 20 * rate) for rate in (100, 7)]
    pyedflib.highlevel.write_edf(str(path), signals, headers, file_type=file_type)
    recording = read_recording(path)
    for name, expected in zip(
        ("C3-M2", "EMG"), pyedflib.highlevel.read_edf(str(path))[0], strict=True
    ):
        assert_allclose(recording.signal(name).data, expected, atol=1e-9)


@pytest.mark.parametrize("record_duration", [0.5, 30])
def test_each_channel_keeps_its_rate_as_edfio_reads_it(path, record_duration):
    rng = np.random.default_rng(0)
    signals = [edfio.EdfSignal(rng.normal(size=60 * rate), rate) for rate in (256, 2)]
    for signal, label in zip(signals, ("EEG", "EMG"), strict=True):
        signal.label, signal.physical_dimension = label, "uV"
    edfio.Edf(signals, data_record_duration=record_duration).write(path)
    for expected in edfio.read_edf(path).signals:
        signal = read_recording(path).signal(expected.label)
        assert signal.sampling_frequency == expected.sampling_frequency
        assert_allclose(signal.data, expected.data, atol=1e-9)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [("uV", 1), ("UV", 1), ("uv", 1), ("µV", 1), (b"\xb5V", 1), ("mV", 1e3), ("V", 1e6)],
)
def test_voltages_become_microvolts(path, unit, scale):
    write_edf(path, channel(unit=unit))
    assert_allclose(read_recording(path).signal().data, RAMP * scale)


@pytest.mark.parametrize("unit", ["", "counts"])
def test_an_unknown_unit_warns_once_and_keeps_the_values(path, unit):
    recording = read_recording(write_edf(path, channel(unit=unit)))
    with pytest.warns(FeaturelabWarning, match="as they are"):
        recording.signal()
    assert_array_equal(recording.signal().data, RAMP)


@pytest.mark.parametrize(
    "quirk",
    [
        {"pad": b"\0"},
        {"justify": bytes.rjust},
        {"time": "23:30:00", "date": "01/02/20"},
        {"record_duration": "1,0"},
        {"recording": "Startdate 31-JAN-2020 X X X"},
        {"date": "01.02.yy"},
        {"header_bytes": 0},
    ],
)
def test_an_untidy_header_reads_like_a_clean_one(path, quirk):
    recording = read_recording(write_edf(path, **quirk))
    assert (recording.start, recording.duration) == (datetime(2020, 2, 1, 23, 30), 60)
    assert_array_equal(recording.signal("C4-M1").data, RAMP)


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_labels_keep_their_accents(path, encoding):
    write_edf(path, channel("Cânula".encode(encoding)))
    assert read_recording(path).channels[0].label == "Cânula"


def test_an_anonymised_date_keeps_the_time(path):
    write_edf(path, recording="Startdate X X X X", date="01.01.85")
    assert read_recording(path).start == datetime(1985, 1, 1, 23, 30)


@pytest.mark.parametrize(
    ("fields", "clock"),
    [
        ({"date": "00.00.00", "recording": ""}, "23:30:00"),
        ({"time": "23.30.60"}, "23:31:00"),
        ({"time": "26.00.99"}, "None"),
        ({"time": ""}, "None"),
    ],
)
def test_an_unreadable_start_is_unknown_and_not_midnight(path, fields, clock):
    with pytest.warns(FeaturelabWarning, match="start"):
        recording = read_recording(write_edf(path, **fields))
    assert (recording.start, str(recording.clock)) == (None, clock)


@pytest.mark.parametrize(("declared", "cut", "kept"), [(-1, 0, 600), (50, 0, 600), (60, 3, 590)])
def test_every_whole_record_is_read_whatever_the_count_says(path, declared, cut, kept):
    content = write_edf(path, n_records=declared).read_bytes()
    path.write_bytes(content[: len(content) - cut])
    with pytest.warns(FeaturelabWarning, match="data records"):
        recording = read_recording(path)
    assert_array_equal(recording.signal().data, RAMP[:kept])


@pytest.mark.parametrize(
    ("ranges", "expected"),
    [
        (("0,5", "50,5", 0, 100), 0.5 + RAMP / 2),
        ((100, -100, -100, 100), -RAMP),
        ((0, 1, 0, 1_000_000), RAMP / 1e6),
    ],
)
def test_odd_ranges_follow_the_formula(path, ranges, expected):
    names = ("physical_min", "physical_max", "digital_min", "digital_max")
    write_edf(path, channel(**dict(zip(names, ranges, strict=True))))
    assert_allclose(read_recording(path).signal().data, expected)


@pytest.mark.parametrize(
    "empty", [{"digital_min": 32767}, {"physical_min": 32767}, {"digital_max": "?"}]
)
def test_an_empty_range_spoils_only_its_own_channel(path, empty):
    recording = read_recording(write_edf(path, channel("C4-M1", **empty), channel("O1-M2")))
    assert recording.signal().name == "O1-M2"
    with pytest.raises(FeaturelabError, match="empty range"):
        recording.signal("C4-M1")


@pytest.mark.parametrize("marked", ["EDF+D", "EDF+C"])
def test_gaps_stay_gaps(path, marked):
    times = [0.25 + second for second in (0, 1, 5, 6)]
    write_edf(path, channel(values=range(40)), annotations(times), reserved=marked)
    recording = read_recording(path)
    assert recording.start == datetime(2020, 2, 1, 23, 30, 0, 250_000)
    assert (recording.duration, recording.gaps) == (7, ((2, 5),))
    timeline = np.r_[0:20, [np.nan] * 30, 20:40]
    for start, stop in ((0, 70), (15, 55), (25, 30), (52, 999), (9, 3)):
        assert_array_equal(recording.signal().read(start, stop), timeline[start:stop])


@pytest.mark.parametrize("per_record", [100, 10_000, 1_000_000])
def test_windows_read_from_several_threads_hold_little_memory(path, per_record):
    values = np.arange(1_000_000) % 30_011
    write_edf(
        path,
        channel("EMG", -values, per_record),
        channel("Cz", values, per_record),
        record_duration=per_record // 100,
    )
    signal = pickle.loads(pickle.dumps(read_recording(path).signal()))
    starts = range(0, len(values), 33_333)
    with ThreadPoolExecutor(2) as pool:
        windows = list(pool.map(lambda start: signal.read(start, start + 33_333), starts))
    assert_array_equal(np.concatenate(windows), values)
    assert_array_equal(signal.data, values)

    tracemalloc.start()
    signal.read(500_000, 503_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"n_signals": 9999}, "9,999 channels"),
        ({"n_records": 99_999_999}, "limit is 7"),
        ({"record_duration": "1e9"}, "limit is 7"),
        ({"record_duration": 1e-9}, "samples a second"),
        ({"record_duration": 0}, "duration of a data record"),
        ({"n_signals": "two"}, "number of channels"),
        ({"n_signals": 900}, "ends inside its header"),
        ({"reserved": "EDF+D"}, "no record times"),
        ({"version": "%PDF"}, "not an EDF"),
    ],
)
def test_impossible_headers_are_refused(path, fields, message):
    with pytest.raises(FeaturelabError, match=message):
        read_recording(write_edf(path, **fields))


@pytest.mark.parametrize(("times", "message"), [((0, 1e12), "limit is 7"), ((5, 2), "overlaps")])
def test_impossible_record_times_are_refused(path, times, message):
    write_edf(path, channel(values=range(20)), annotations(times), reserved="EDF+D")
    with pytest.raises(FeaturelabError, match=message):
        read_recording(path)


@pytest.mark.parametrize(("size", "message"), [(0, "empty"), (99, "ends inside"), (512, "no data")])
def test_a_file_without_data_is_refused(path, size, message):
    path.write_bytes(write_edf(path).read_bytes()[:size])
    with pytest.raises(FeaturelabError, match=message):
        read_recording(path)


def test_a_missing_file_and_a_folder_are_named(path):
    with pytest.raises(FeaturelabError, match=r"night\.REC: no such file"):
        read_recording(path)
    with pytest.raises(FeaturelabError, match="is a folder"):
        read_recording(path.parent)


def test_the_patient_is_nowhere_in_what_we_return(path):
    write_edf(path, patient="123 F 01-JAN-1970 Lovelace", recording="Startdate X Lovelace X X")
    assert "Lovelace" not in f"{info(path)} {pickle.dumps(read_recording(path))}"


def test_an_array_is_read_in_windows_and_left_unchanged():
    data = np.array([[1.0, np.nan, 3.0, 4.0], [1.0, 1.0, 1.0, 1.0]])
    recording = recording_from_array(data, 2, ["C4", "A1"])
    assert recording.duration == 2
    assert_array_equal(recording.signal().read(1, 3), [np.nan, 2])
    assert data[0, 2] == 3
    assert recording_from_array([1, 2, 3], 100).signal().name == "EEG"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.zeros((100, 2)), 100), "n_channels, n_samples"),
        (([], 100), "shape"),
        ((["a", "b"], 100), "real numbers"),
        ((np.zeros(9), 0), "positive number"),
        ((np.zeros(9), None), "positive number"),
        ((np.zeros(9), 100, ["C3", "C4"]), "2 labels"),
    ],
)
def test_unusable_arrays_are_refused(arguments, message):
    with pytest.raises(FeaturelabError, match=message):
        recording_from_array(*arguments)


def test_an_mne_raw_gives_microvolts_and_local_time():
    info = mne.create_info(["Resp", "C3-A2", "left"], 100, ["eeg", "eeg", "eog"])
    raw = mne.io.RawArray(np.tile(RAMP * 1e-6, (3, 1)), info, verbose="error")
    raw.set_meas_date(datetime(2020, 2, 1, 23, 30, tzinfo=UTC))
    recording = recording_from_raw(raw.crop(1))
    assert recording.start == datetime(2020, 2, 1, 23, 30, 1)
    assert [signal.name for signal in recording.eeg_signals()] == ["C3-M2"]
    assert_allclose(recording.signal("EOG").read(5, 8), [105, 106, 107])


def test_the_readers_import_nothing_heavy():
    script = (
        "import sys, featurelab.io.describe, featurelab.datasets.download;"
        "print(*{'pandas', 'scipy', 'openpyxl', 'pooch', 'requests', 'xml'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
