"""Features tables as one data frame, in little more memory than the values take.

Arrow spends kilobytes on every column that it reads, which for tens of thousands of columns is many
times their values. So one array is made for the result, and filled a few columns at a time.
"""

import warnings
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from featurelab._arrays import Floats, Integers
from featurelab.errors import FeaturelabError
from featurelab.io.tables.layout import LEADING, NightRows
from featurelab.io.tables.reading import FeaturesTable, TableReader, opened
from featurelab.stages import to_names

if TYPE_CHECKING:
    import pandas as pd

_MOST_COLUMNS_AT_ONCE = 512
_MOST_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class _Placement:
    """Which rows of a table go to which rows of the frame."""

    table: FeaturesTable
    taken: Integers
    placed: Integers


def read_frame(paths: Sequence[Path]) -> "pd.DataFrame":
    """Every row and column of the tables, in the order given."""
    reader = TableReader(keeps_text=True)
    return to_frame([reader.read(path) for path in paths])


def to_frame(
    tables: Sequence[FeaturesTable], columns: Collection[str] | None = None
) -> "pd.DataFrame":
    """The leading columns, then `columns` (by default all), for the nights that `tables` list.

    Tables that hold different columns of one night are joined.
    """
    import pandas as pd

    nights, placements = _place(tables)
    names = list(all_columns(tables) if columns is None else columns)
    places = {name: place for place, name in enumerate(names)}
    n_rows = sum(len(night.rows) for night in nights)
    values = np.full((len(names), n_rows), np.nan, np.float32)
    others: dict[str, list[pd.Series]] = {}  # Those of a table made elsewhere keep their types.
    for own in placements:
        with opened(own.table.path) as file:
            wanted = [name for name in own.table.columns if name in places]
            if columns is None:
                wanted += _not_numbers(file, own.table)
            for name, column in _columns(file, wanted):
                if column.type == pa.float32():
                    values[places[name], own.placed] = column.to_numpy()[own.taken]
                else:
                    part = column.take(own.taken).to_pandas().set_axis(own.placed)
                    others.setdefault(name, []).append(part)
    frame = pd.DataFrame(values.T, columns=names, copy=False)
    with warnings.catch_warnings(action="ignore", category=pd.errors.PerformanceWarning):
        for name, parts in others.items():
            joined = pd.concat(parts)
            whole = name not in places or len(joined) == n_rows
            frame[name] = joined if whole else joined.reindex(frame.index).fillna(frame[name])
        for place, (name, leading) in enumerate(_leading(nights).to_pandas().items()):
            frame.insert(place, name, leading)
    return frame


def all_columns(tables: Sequence[FeaturesTable]) -> dict[str, None]:
    """The features of any of the tables, in order of appearance."""
    distinct = {id(table.columns): table.columns for table in tables}
    return dict.fromkeys(name for columns in distinct.values() for name in columns)


def read_batches(table: FeaturesTable) -> Iterator[Floats]:
    """The table's features, a few columns at a time: float64 (n_columns, n_rows), NaN for null."""
    with opened(table.path) as file:
        for batch in _batches(file, table.columns):
            yield np.array([column.to_numpy() for column in batch.columns], np.float64)


def _batches(file: pq.ParquetFile, names: Sequence[str]) -> Iterator[pa.Table]:
    size = min(_MOST_VALUES_AT_ONCE // file.metadata.num_rows + 1, _MOST_COLUMNS_AT_ONCE)
    for start in range(0, len(names), size):
        batch = list(names[start : start + size])
        yield file.read(batch, use_threads=False).select(batch)


def _columns(file: pq.ParquetFile, names: Sequence[str]) -> Iterator[tuple[str, pa.ChunkedArray]]:
    for batch in _batches(file, names):
        yield from zip(batch.column_names, batch.columns, strict=True)


def _not_numbers(file: pq.ParquetFile, table: FeaturesTable) -> list[str]:
    if file.metadata.num_columns == len(LEADING) + len(table.columns):
        return []
    known = {*LEADING, *table.columns}
    names = file.schema_arrow.names
    return [name for name in names if name not in known and not name.startswith("__index_level_")]


def _place(tables: Sequence[FeaturesTable]) -> tuple[list[NightRows], list[_Placement]]:
    seen: dict[tuple[str, str], tuple[NightRows, int, list[FeaturesTable]]] = {}
    placements, n_rows = [], 0
    for table in tables:
        placed = []
        for night in table.nights:
            key = night.subject, night.recording
            first, start, holders = seen.setdefault(key, (night, n_rows, []))
            for other in holders:
                _require_joinable(night, table, first, other)
            n_rows += 0 if holders else len(night.rows)
            holders.append(table)
            placed.append(start + np.arange(len(night.rows)))
        taken = np.concatenate([night.rows for night in table.nights])
        placements.append(_Placement(table, taken, np.concatenate(placed)))
    return [night for night, _, _ in seen.values()], placements


def _require_joinable(
    night: NightRows, table: FeaturesTable, first: NightRows, other: FeaturesTable
) -> None:
    both = f"{other.path} and {table.path} both hold recording {night.recording}"
    if shared := set(table.columns).intersection(other.columns):
        raise FeaturelabError(f"{both}, with the column {min(shared)}. Give one of them.")
    if not (np.array_equal(night.epochs, first.epochs) and (night.stages == first.stages).all()):
        raise FeaturelabError(f"{both}, with different epochs or stages. Extract them alike.")


def _leading(nights: Sequence[NightRows]) -> pa.Table:
    owners = np.repeat(np.arange(len(nights)), [len(night.rows) for night in nights])
    columns = [
        pa.array([night.subject for night in nights]).take(owners),
        pa.array([night.recording for night in nights]).take(owners),
        np.concatenate([night.epochs for night in nights]),
        np.concatenate([night.onsets for night in nights]),
        to_names(np.concatenate([night.stages for night in nights])),
    ]
    return pa.table(columns, schema=pa.schema(LEADING))
