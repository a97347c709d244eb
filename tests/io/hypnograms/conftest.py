import openpyxl
import pytest

from featurelab.io.hypnograms.reading import read_hypnogram
from featurelab.io.signals.recording import read_recording
from tests.io.edf_files import write_night


@pytest.fixture
def recording(tmp_path):
    """Ten epochs from 23:58:00 on 1 February 2020."""
    return read_recording(write_night(tmp_path / "night.edf", range(10), time="23.58.00"))


@pytest.fixture
def scoring(tmp_path):
    """Reads text as a text file, and a list of rows as a workbook."""

    def read(content, **options):
        path = tmp_path / "scoring"
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            workbook = openpyxl.Workbook()
            for row in content:
                workbook.active.append(row)
            workbook.save(path)
        return read_hypnogram(path, **options)

    return read


@pytest.fixture
def night(scoring, recording):
    """The stages of that recording in one line, with ? where unscored."""

    def read(content, **options):
        return " ".join(stage or "?" for stage in scoring(content, **options).stages(recording))

    return read
