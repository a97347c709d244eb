"""Writing CSV files that are safe to open in a spreadsheet, and reading them back."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

from featurelab.errors import unknown_choice
from featurelab.io.atomic import atomic_path

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[-+]\d+(\.\d+)?")
_KEPT_AS_TEXT = r"^'(?=\s*[=+@-])"


def spreadsheet_text(value: object) -> object:
    """A spreadsheet would run text that begins like a formula; an apostrophe keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return value if _NUMBER.fullmatch(value) else "'" + value
    return "" if isinstance(value, float) and math.isnan(value) else value


def plain_text(cell: str) -> str:
    """Without the apostrophe that `spreadsheet_text` added."""
    return re.sub(_KEPT_AS_TEXT, "", cell)


def write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with atomic_path(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            map(spreadsheet_text, row) for row in chain([header], rows)
        )


def read_by_recording(
    tables: Mapping[str, Path | bytes], recording: str | None, texts: Sequence[str]
) -> "pd.DataFrame":
    """One recording's table, or all of them. The columns in `texts` stay text, even "NA" or "1"."""
    import pandas as pd

    if recording is not None and recording not in tables:
        raise unknown_choice("recording", recording, tables)
    frames = []
    for name in tables if recording is None else [recording]:
        file = io.BytesIO(table) if isinstance(table := tables[name], bytes) else table
        types = dict.fromkeys(texts, str)
        frame = pd.read_csv(file, dtype=types, keep_default_na=False, na_values=[""])
        frame.columns = frame.columns.str.replace(_KEPT_AS_TEXT, "", regex=True)
        for column in (column for column in texts if column in frame and frame[column].count()):
            frame[column] = frame[column].str.replace(_KEPT_AS_TEXT, "", regex=True)
        frame.insert(0, "recording", name)
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)
