"""Tables as spreadsheets save them: any separator or a workbook, the header wherever it is."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property, lru_cache
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple

from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.io import limits
from featurelab.io.text import folded, open_input, read_head, read_text

_SEPARATORS = "\t;,|"
_HEADER_WITHIN_ROWS = 200
_MAX_COLUMNS = 256
_CELL_BORDER = "cell"
_ERROR_VALUE = re.compile(
    r"#(N/?[AVDB]|NB|N\.D\.|[\u00a1\u00bf]?[A-Z\u00c0-\u00dd][A-Z\u00c0-\u00dd/0]{1,12}[!?])|Err:\d{3}"
)
_ZIP_MARK = b"PK\x03\x04"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"

# How well a row of column keys suits as the header; 0 for not at all.
HeaderScore = Callable[[list[str]], int]


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """`above` counts the lines before the header. `separator` is empty where there is no header."""

    header: list[str]
    rows: list[Row]
    above: int = 0
    separator: str = ""

    @cached_property
    def keys(self) -> list[str]:
        return [column_key(name) for name in self.header]

    def column(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.rows]

    def find(self, name: str, path: Path) -> int:
        """The column of this name, or else of this number, counted from 1."""
        for names, wanted in ((self.header, name), (self.keys, column_key(name))):
            if wanted and wanted in names:
                return names.index(wanted)
        if name.isdecimal() and 1 <= int(name) <= len(self.header):
            return int(name) - 1
        choices = [own or number for number, own in enumerate(self.header, 1)]
        raise unknown_choice("column", name, choices, where=path)

    def without_comments(self) -> tuple["Sheet", list[Row]]:
        rows = [row for row in self.rows if not is_comment(row)]
        return replace(self, rows=rows), list(filter(is_comment, self.rows))


@lru_cache(maxsize=4096)
def column_key(name: str) -> str:
    """A column's name without case, accents and punctuation: `Durée [s]` is `durees`."""
    return "".join(filter(str.isalnum, folded(name)))


def is_error_cell(cell: str) -> bool:
    """`#N/A`, `#VALUE!` and the like, as spreadsheets write them in any language."""
    return bool(_ERROR_VALUE.fullmatch(cell))


def is_comment(row: Row) -> bool:
    """It begins with `#`, but not as `#N/A` or the `#2` of a numbered row do."""
    first = row.cell(0)
    is_numbered = first[1:2].isdigit() and any(row.cells[1:])
    return first.startswith("#") and not is_numbered and not is_error_cell(first)


def is_workbook(head: bytes) -> bool:
    return head.startswith((_ZIP_MARK, _OLD_EXCEL_MARK))


def table_in_file(path: Path, score: HeaderScore, code_page: str | None = None) -> Sheet | None:
    if is_workbook(read_head(path)):
        return table_in_rows(workbook_rows(path), score)
    return table_in_text(read_text(path, code_page), score, path)


def table_in_text(
    text: str, score: HeaderScore, path: Path, *, spaced_score: float = math.inf
) -> Sheet | None:
    """The table under the best header that any separator reveals, or None.

    Titles and labels hold spaces too, so these separate only a header that reaches `spaced_score`.
    """
    top: dict[str, int] = {}  # A line that is repeated, as in a list of stages, is tried once.
    for skipped, line in enumerate(text.split("\n", _HEADER_WITHIN_ROWS)[:_HEADER_WITHIN_ROWS]):
        top.setdefault(line, skipped)
    for separators in (_SEPARATORS, " "):
        needed = spaced_score if separators == " " else 1
        best_rank, best = (0, 0), None
        for separator, (line, skipped) in product(separators, top.items()):
            if separator == " " and line.lstrip().startswith("#"):
                continue
            keys = [column_key(cell) for cell in split_line(line, separator)]
            rank = score(keys), len(keys)
            if rank[0] >= needed and rank > best_rank:
                best_rank, best = rank, (separator, skipped)
        if best:
            return _table(_text_rows(text, *best, path), best[0])
    return None


def table_in_rows(rows: list[Row], score: HeaderScore) -> Sheet | None:
    scores = [score(list(map(column_key, row.cells))) for row in rows[:_HEADER_WITHIN_ROWS]]
    if not any(scores):
        return None
    return _table(rows[scores.index(max(scores)) :], _CELL_BORDER)


def workbook_rows(path: Path) -> list[Row]:
    """The rows of the first sheet that hold anything, as text."""
    import openpyxl

    with open_input(path) as file:
        try:
            with zipfile.ZipFile(file) as archive:
                limits.check_size(sum(member.file_size for member in archive.infolist()), path)
            with warnings.catch_warnings():
                # About styles and extensions, which do not bear on the values.
                warnings.filterwarnings("ignore", module="openpyxl")
                sheet = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets[0]
                sheet.reset_dimensions()
                values = islice(sheet.iter_rows(values_only=True), limits.MAX_LINES + 1)
                rows = [
                    Row(line, [_cell_text(value) for value in cells[: _width(line)]])
                    for line, cells in enumerate(values, 1)
                ]
        except FeaturelabError:
            raise
        except Exception as error:  # openpyxl lets through whatever its parsers raise
            raise FeaturelabError(
                f"{path}: is not a readable .xlsx workbook. Save the sheet as .xlsx or CSV."
            ) from error
    limits.check_lines(len(rows), path)
    return [row for row in rows if any(row.cells)]


def check_widths(table: Sheet, path: Path) -> None:
    """Refuse a row with more cells than the header, since its values may have slid sideways."""
    for row in table.rows if table.separator != _CELL_BORDER else ():
        if any(row.cells[len(table.header) :]):
            raise FeaturelabError(
                f"{path}, line {row.line}: has {len(row.cells)} values under "
                f"{len(table.header)} column names. Quote any value that holds a separator."
            )


def clean_cell(cell: str) -> str:
    """A cell without padding, or the `="007"` by which Excel is told to keep zeros."""
    cell = cell.strip().strip("\u200b\ufeff").strip()
    return match[1] if cell[:1] == "=" and (match := re.fullmatch(r'="(.*)"', cell)) else cell


def split_line(line: str, separator: str) -> list[str]:
    try:
        reader = csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True)
        return [clean_cell(cell) for cell in next(reader, [])]
    except csv.Error:
        return []


def _table(rows: Iterable[Row], separator: str) -> Sheet:
    header, *body = (row for row in rows if any(row.cells))
    # Files that were joined repeat their header.
    body = [row for row in body if row.cells != header.cells]
    return Sheet(header.cells, body, header.line - 1, separator)


def _text_rows(text: str, separator: str, skipped: int, path: Path) -> Iterator[Row]:
    lines = islice(io.StringIO(text + "\n"), skipped, None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = skipped + 1
    try:
        for cells in reader:
            # A quote that is never closed swallows every row after it.
            if cells and cells[-1].endswith("\n") and skipped + reader.line_num > text.count("\n"):
                raise csv.Error("a quote is not closed")
            yield Row(line, [clean_cell(cell) for cell in cells])
            line = skipped + reader.line_num + 1
    except csv.Error as error:
        raise FeaturelabError(
            f"{path}, line {line}: cannot be split into columns ({error}). Check its quotes."
        ) from error


def _width(line: int) -> int | None:
    """A night may run along one of the first rows."""
    return None if line <= 5 else _MAX_COLUMNS


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else clean_cell(str(value))
