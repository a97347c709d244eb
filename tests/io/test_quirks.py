"""Exports and montages with one quirk each, against the readings that go with them."""

import json
import os
import warnings
from pathlib import Path

import numpy as np
import pytest

from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.hypnograms.reading import read_hypnogram
from featurelab.io.signals.recording import read_recording

QUIRKS = Path(os.environ.get("FEATURELAB_TEST_DATA", "absent"), "quirks")
ANSWERS = QUIRKS / "expected.json"
EXPECTED = json.loads(ANSWERS.read_text(encoding="utf-8")) if ANSWERS.exists() else {}
MUST_WARN = {
    "changes_strange_word.csv": r"'Disconnected' \(1 row\)",
    "unknown_wake_word.csv": r"'Vaken' \(4 rows\)",
    "pandas_series.csv": "first 0 is a header",
}


@pytest.mark.parametrize(("name", "answer"), EXPECTED.get("hypnograms", {}).items())
def test_hypnogram(name, answer):
    def read():
        hypnogram = read_hypnogram(QUIRKS / "hypnograms" / name, coding=answer.get("coding"))
        stages = hypnogram.stages(read_recording(QUIRKS / "night.edf"))
        return " ".join(stage or "?" for stage in stages)

    if name not in MUST_WARN:
        assert read() == answer["stages"]
        return
    with pytest.warns(FeaturelabWarning, match=MUST_WARN[name]):
        found = read()
    assert found == answer["stages"] or answer["or_flagged"]


@pytest.mark.parametrize(
    ("name", "asked", "answers"),
    [
        (name, asked, answers)
        for name, own in EXPECTED.get("channels", {}).items()
        for asked, answers in own["asked"].items()
    ],
)
def test_channel(name, asked, answers):
    recording = read_recording(QUIRKS / "channels" / name)
    if answers == ["flagged"]:
        with (
            pytest.raises((FeaturelabError, FeaturelabWarning), match="--channel"),
            warnings.catch_warnings(action="error"),
        ):
            recording.signal(asked)
        return
    found = recording.signal(asked).data
    right = [
        sum(weight * recording.signal(label).data for label, weight in answer.items())
        for answer in answers
        if answer != "flagged"
    ]
    assert any(np.allclose(found, signal) for signal in right)
