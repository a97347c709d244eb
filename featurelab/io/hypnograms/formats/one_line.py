"""Stages that run along a line or a row, in place of down a column."""

import re

import numpy as np

from featurelab.errors import FeaturelabError, warn
from featurelab.io import limits
from featurelab.io.hypnograms.merged_stages import merged_stage
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.hypnograms.words import SMALL_CODES, label_key, stage_of_word
from featurelab.io.sheets import Row, clean_cell, is_comment

_UNSEPARATED = re.compile(r"N\d|REM|[\dWRMNSL?]")
_SHORTEST_LINE = 4  # Three values may be an onset, a duration and a stage.
_WRAPPED_WIDTHS = range(10, 121)
_MOST_TITLES = 5
_NEARLY_ALL = 0.9


def read(source: HypnogramFile) -> RawLabels | None:
    lines = [(n, line) for n, line in enumerate(source.text.split("\n"), 1) if line.strip()]
    if len(lines) > _MOST_TITLES and len(_cells(lines[-2][1], source)) < _WRAPPED_WIDTHS.start:
        return None
    return from_rows([Row(number, _cells(line, source)) for number, line in lines], source)


def from_rows(rows: list[Row], source: HypnogramFile) -> RawLabels | None:
    """Under titles or a row of epoch numbers: one row of stages, or several that wrap."""
    n_rows, rows = len(rows), [row for row in rows if not is_comment(row)]
    if len(rows) == 2 and (skipped := _epoch_numbers_from(rows[0].cells)) is not None:
        rows = [Row(rows[1].line, rows[1].cells[skipped:])]
    lines = [_stages_in(row.cells) for row in rows]
    first = next((i for i, line in enumerate(lines) if len(line) >= _SHORTEST_LINE), len(lines))
    lines, titles = lines[first:], rows[:first]
    if not lines or not all(lines) or source.stage_column or source.time_column:
        return None
    if any(_stages_in(row.cells) or len(row.cells) >= len(lines[0]) for row in titles):
        return None
    if lines[1:]:
        if len(lines[0]) < _WRAPPED_WIDTHS.start:
            return None
        if len(lines[0]) not in _WRAPPED_WIDTHS or len(lines[0]) < len(rows[first].cells):
            raise FeaturelabError(
                f"{source.path}: has {len(lines)} rows of stages, as if one for each night or "
                "scorer. Save each in a file of its own."
            )
        warn(f"{source.path}: has {len(lines[0])} stages on a line. Reading them line by line.")
    return RawLabels(
        [label for line in lines for label in line], skipped_lines={"title": n_rows - len(lines)}
    )


def _cells(line: str, source: HypnogramFile) -> list[str]:
    line = line.strip().strip('[]()"').rstrip(",;| ")
    if separator := next((mark for mark in "\t;|," if mark in line), None):
        limits.check_lines(line.count(separator), source.path)
        return [clean_cell(cell).strip("\"'") for cell in line.split(separator)]
    letters = _UNSEPARATED.findall(line)
    is_unseparated = len(letters) >= _WRAPPED_WIDTHS.start and "".join(letters) == line
    return letters if is_unseparated else [cell.strip("\"'") for cell in line.split()]


def _epoch_numbers_from(cells: list[str]) -> int | None:
    """The column in which a header of epoch numbers begins, after that of the rows' names."""
    first = 0 if cells and cells[0].isdigit() else 1
    numbers = [int(cell) for cell in cells[first:] if cell.isdecimal()]
    counts_up = len(numbers) >= _SHORTEST_LINE and numbers[0] < 2 and set(np.diff(numbers)) == {1}
    return first if counts_up and len(numbers) == len(cells) - first else None


def _stages_in(cells: list[str]) -> list[str]:
    """The cells after the row's name, if they are stages. A strange word is reported later."""
    while cells and not cells[-1]:
        cells = cells[:-1]
    known = {cell for cell in set(cells) if _is_stage(label_key(cell))}
    is_named = len(cells) > _SHORTEST_LINE and cells[0] not in known and cells.count(cells[0]) == 1
    cells = cells[1:] if is_named and cells[0][0].isalpha() else cells
    if any(not cell[0].isalpha() for cell in set(cells) - known):
        return []
    return cells if sum(cell in known for cell in cells) >= _NEARLY_ALL * len(cells) else []


def _is_stage(key: str) -> bool:
    return key in SMALL_CODES or stage_of_word(key) is not None or merged_stage(key) is not None
