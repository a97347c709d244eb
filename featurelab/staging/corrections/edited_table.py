"""Stages that a person has changed in a night's CSV file, as answers.

We write each row's most probable stage, so any other is an edit. That holds however old the file
is, and whatever a spreadsheet has done to its order, separators and digits.
"""

import hashlib
from collections.abc import Collection, Sequence
from pathlib import Path

from featurelab.errors import FeaturelabError
from featurelab.io import sheets
from featurelab.io.text import parse_number, quoted, read_text
from featurelab.stages import UNSCORED
from featurelab.staging.corrections.answers import Answer, History, class_of, stage_named

_START_AGAIN = "Mend that, or move the file away to review without its edits."


def read_edits(path: Path, classes: Sequence[str], epochs: Collection[int]) -> list[Answer]:
    text = read_text(path)
    needed = ["epoch", "stage", *map(sheets.column_key, classes)]
    sheet = sheets.table_in_text(text, lambda keys: len({*needed} & {*keys}), path)
    if sheet is None or not {*needed} <= {*sheet.keys}:
        raise FeaturelabError(
            f"{path}: was edited, and needs the columns epoch, stage, {', '.join(classes)} to show "
            f"which stages were changed. {_START_AGAIN}"
        )
    sheets.check_widths(sheet, path)
    columns = [sheet.keys.index(key) for key in needed]
    checksum = hashlib.sha256(text.encode()).hexdigest()[:12]
    edits: dict[int, Answer] = {}
    for row in sheet.without_comments()[0].rows:
        where = f"{path}, line {row.line}"
        number, word, *cells = map(row.cell, columns)
        stage = stage_named(word, classes, where)
        chances = [parse_number(cell) or 0 for cell in cells]
        likeliest = [code for code, chance in enumerate(chances) if chance == max(chances) > 0]
        if class_of(stage, classes) in (likeliest or [UNSCORED]):
            continue
        if (epoch := parse_number(number)) is None or epoch not in epochs:
            raise FeaturelabError(f"{where}: there is no epoch {quoted(number)}. {_START_AGAIN}")
        if (
            edits.setdefault(int(epoch), Answer(int(epoch), stage, from_csv=checksum)).stage
            != stage
        ):
            raise FeaturelabError(f"{where}: gives epoch {number} a second stage. {_START_AGAIN}")
    return list(edits.values())


def with_edits(history: History, edits: Sequence[Answer]) -> History:
    """A file that could not be replaced is read again, and must not overrule later answers."""
    taken = set(history)
    return history + tuple(edit for edit in edits if edit not in taken)
