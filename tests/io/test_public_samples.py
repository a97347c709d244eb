"""Files as their authors distribute them, against answers that were worked out elsewhere."""

import json
import warnings

import pytest

from featurelab import info
from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.discovery.pairing import discover
from featurelab.io.hypnograms.reading import read_hypnogram
from featurelab.io.signals.recording import read_recording


def samples(real_data, kind):
    answers = json.loads((real_data / "formats/expected.json").read_text(encoding="utf-8"))
    return [(real_data / "formats" / name, a) for name, a in answers.items() if kind in a]


def test_hypnograms_give_the_known_answers(real_data):
    for path, answer in samples(real_data, "hypnogram"):
        options = {"coding": answer.get("coding"), "stage_column": answer.get("stage_column")}
        found = info(path, **options)["hypnogram"]
        assert {key: found[key] for key in answer["hypnogram"]} == answer["hypnogram"], path


def test_recordings_give_the_known_answers(real_data):
    for path, answer in samples(real_data, "recording"):
        expected = answer["recording"]
        if "no data records" in expected["quirks"]:
            with pytest.raises(FeaturelabError, match="no data records"):
                info(path)
            continue
        with warnings.catch_warnings(action="ignore", category=FeaturelabWarning):
            found = info(path)["recording"]
        assert found["start"] == expected["start"], path
        assert len(found["channels"]) == expected["channel_count"], path
        for channel, known in zip(found["channels"], expected["first_channels"], strict=False):
            for key, value in known.items():
                assert channel[key] == pytest.approx(value, abs=1e-6), (path, key)


def test_real_nights_pair_and_align(real_data):
    lengths = {}
    for entry in discover(real_data / "nights"):
        hypnogram = read_hypnogram(entry.hypnogram, coding=entry.coding)
        lengths[entry.subject] = len(hypnogram.codes(read_recording(entry.recording)))
    assert lengths == {"ucddb018": 822, "ucddb022": 722}
