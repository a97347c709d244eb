"""However a file is cut or corrupted, the outcome is a reading or our own error."""

import json
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from featurelab import info
from featurelab.errors import FeaturelabError
from featurelab.io.discovery.manifest import read_manifest
from featurelab.io.hypnograms.reading import read_hypnogram
from featurelab.io.signals.recording import read_recording
from tests.io.edf_files import annotations, channel, write_edf, write_night, write_stages
from tests.io.hypnogram_files import NIGHT, TEXTS

pytestmark = pytest.mark.filterwarnings("ignore::featurelab.errors.FeaturelabWarning")
thorough = settings(max_examples=300)

HARMFUL = [b"-1", b"0", b"9" * 8, b"1e99", b"1e-99", b"nan", b" " * 8, b'"', b"\n", b",", b"\x14"]
edits = st.lists(
    st.tuples(st.integers(0, 4000), st.sampled_from(HARMFUL) | st.binary(min_size=1, max_size=3)),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damaged")


def corrupt(path, changes):
    content = bytearray(path.read_bytes())
    for position, replacement in changes:
        position %= len(content)
        content[position : position + len(replacement)] = replacement
    path.write_bytes(content)
    return path


@thorough
@given(changes=edits, kind=st.sampled_from(["recording", "annotations", "stage signal"]))
def test_a_corrupt_edf_never_crashes(folder, changes, kind):
    path, events = folder / "a.edf", [(0, 30, "Sleep stage W"), (30, 30, "Sleep stage 2")]
    if kind == "recording":
        times = annotations([0, 30, 90], events)
        write_edf(path, channel(values=range(30)), times, reserved="EDF+D", record_duration=30)
    elif kind == "annotations":
        write_stages(path, events)
    else:
        write_edf(path, channel("Hypnogram", [0, 5], per_record=1), record_duration=30)
    with suppress(FeaturelabError):
        json.dumps(info(corrupt(path, changes)), allow_nan=False)
        read_recording(path).signal().read(0, 1000)


@given(size=st.integers(0, 1712))
def test_a_cut_recording_gives_its_first_samples_or_an_error(folder, size):
    path = write_edf(folder / "a.edf")
    path.write_bytes(path.read_bytes()[:size])
    if size < 532:
        with pytest.raises(FeaturelabError):
            read_recording(path)
    else:
        assert read_recording(path).signal().data.tolist() == list(range((size - 512) // 20 * 10))


@thorough
@given(changes=edits, format=st.sampled_from(list(TEXTS)))
def test_a_corrupt_hypnogram_never_crashes(folder, changes, format):
    recording = read_recording(write_night(folder / "a.edf", range(7), time="23.59.00"))
    (folder / "scoring").write_text(TEXTS[format], encoding="utf-8")
    with suppress(FeaturelabError):
        hypnogram = read_hypnogram(corrupt(folder / "scoring", changes))
        assert len(hypnogram.codes(recording)) == 7
        assert np.isin(hypnogram.codes(), range(-1, 6)).all()


@thorough
@given(format=st.sampled_from(list(TEXTS)), lost=st.integers(1, 200))
def test_a_cut_hypnogram_gives_no_epoch_a_wrong_stage(folder, format, lost):
    (folder / "scoring").write_text(TEXTS[format][:-lost], encoding="utf-8")
    with suppress(FeaturelabError):
        stages = read_hypnogram(folder / "scoring").stages()
        assert all(stage == NIGHT[epoch] for epoch, stage in enumerate(stages) if stage)


@given(changes=edits)
def test_a_corrupt_manifest_never_crashes(folder, changes):
    (folder / "m.csv").write_text('recording,subject,coding\na.edf,1,"0=W,1=R"\nb/c.edf,2,rk\n')
    with suppress(FeaturelabError):
        assert read_manifest(corrupt(folder / "m.csv", changes))
