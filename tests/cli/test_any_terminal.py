"""Help and output, whichever typer is installed and whatever the output's encoding."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import typer.main
from typer.testing import CliRunner

from featurelab.cli.program import app


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_shows_no_python(command):
    result = CliRunner().invoke(app, [*command.split(), "--help"], env={"COLUMNS": "200"})
    assert result.exit_code == 0
    text = re.sub(r"\x1b\[[\d;]*m", "", result.output)
    assert re.search(rf"Usage: \S+ ?{command} \[OPTIONS\]( \[?[A-Z|]+\]?(\.\.\.)?\]?)* *\n", text)
    assert re.findall(r"<\S+>|\{\S+\}|\.{4,}|\bNone\b|\b(?:TEXT|INTEGER|FLOAT)\b", text) == []


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_letter_outside_the_code_page_does_not_fail_a_finished_run(encoding, cohort, tmp_path):
    night = shutil.copy(cohort.with_name("sim01.edf"), tmp_path / "Łódź.edf")
    command = [sys.executable, "-m", "featurelab", "stage", night, "-o", tmp_path / "夜"]
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    run = subprocess.run(command, env=environment, capture_output=True, check=False)
    assert run.returncode == 0, run.stderr
    assert rb"\u591c" in run.stdout
    assert (tmp_path / "夜" / "Łódź.csv").exists()
