"""Each command in docs/papers.md parses, and expands to as many experiments as its paper has."""

import re
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

from featurelab.cli import app
from featurelab.datasets.catalog import DATASETS

PAGE = (Path(__file__).parents[1] / "docs" / "papers.md").read_text("utf-8").replace("\\\n", "")
COMMANDS = re.findall(r"^# (.*)\nfeaturelab (evaluate .*)$", PAGE, re.M)
FETCHED = dict(re.findall(r"^featurelab fetch (\S+) -o (\S+)$", PAGE, re.M))
EXPERIMENTS = [1, 8, 36, 8, 15, 10, 5, 60, 1, 5]


def test_every_command_is_counted_and_every_data_set_exists():
    assert len(COMMANDS) == len(EXPERIMENTS) == PAGE.count("featurelab evaluate")
    assert FETCHED.keys() <= DATASETS.keys()


@pytest.mark.parametrize(
    ("command", "count"),
    [(command, count) for (_, command), count in zip(COMMANDS, EXPERIMENTS, strict=False)],
    ids=[title.partition(":")[0] for title, _ in COMMANDS],
)
def test_a_command_expands_to_its_experiments(command, count, tmp_path, monkeypatch):
    if re.search("epochnet|cnn1d|mixsleepnet", command):
        pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    for folder in FETCHED.values():
        Path(folder).mkdir()
        Path(folder, "manifest.csv").write_text("recording\nnight.edf\n")
    found = []

    def stop_before_the_work(groups, methods, *_):
        found.extend(methods)
        raise SystemExit(7)

    monkeypatch.setattr("featurelab.workflows.evaluate.load_cohort", stop_before_the_work)
    run = CliRunner().invoke(app, shlex.split(command))
    assert (run.exit_code, "warning" in run.output) == (7, False), run.output
    assert len({str(method.settings) for method in found}) == len(found) == count
