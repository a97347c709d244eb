import io
import sys

import pytest

from featurelab import _progress
from featurelab._progress import show_progress, task, track

HIDE_CURSOR, SHOW_CURSOR = "\x1b[?25l", "\x1b[?25h"


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def terminal(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for name in ("TTY_COMPATIBLE", "TTY_INTERACTIVE", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)
    return Terminal()


def test_the_terminal_is_free_for_results_once_the_tasks_end(terminal, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal)
    with show_progress():
        for number, label in enumerate(["Extracting", "Folds"], 1):
            with task(label, 2):
                assert list(track("ab", "Inner")) == ["a", "b"]
                assert terminal.getvalue().count(SHOW_CURSOR) == number - 1
            drawn = terminal.getvalue()
            assert label in drawn
            assert drawn.count(HIDE_CURSOR) == drawn.count(SHOW_CURSOR) == number
    assert terminal.getvalue() == drawn


def test_a_log_gets_plain_lines_and_only_when_asked(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "_SECONDS_BETWEEN_LINES", 0)
    list(track("ab", "Silent"))
    with show_progress():
        list(track("ab", "Folds"))
    lines = capsys.readouterr().err.splitlines()
    assert [line.partition(",")[0] for line in lines] == ["Folds: 1 of 2", "Folds: 2 of 2"]
