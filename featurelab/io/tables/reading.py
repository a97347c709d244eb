"""Reading features tables, ours and those made elsewhere."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from featurelab._arrays import Floats
from featurelab.errors import FeaturelabError, first_line, unknown_choice, warn
from featurelab.io.hypnograms.words import is_code, label_key, stage_of_word
from featurelab.io.tables.csv_tables import csv_as_parquet
from featurelab.io.tables.layout import LEADING, METADATA_KEY, NightRows
from featurelab.io.tables.wide import wide_metadata, wide_outline, wide_values
from featurelab.io.versions import require_readable
from featurelab.stages import STAGES, UNSCORED

Names = tuple[str, ...]

_TRUE_OF_EVERY_NIGHT = ("format_version", "parameters", "sampling_frequency")
_ROW_NUMBERS = re.compile(r"|__index_level_\d+__|Unnamed: \d+")  # As pandas and R save them.
_ANY_FOOTER = {"thrift_string_size_limit": 2**31 - 1, "thrift_container_size_limit": 2**31 - 1}


class DamagedTableError(FeaturelabError):
    pass


@dataclass(frozen=True)
class FeaturesTable:
    path: Path
    columns: tuple[str, ...]
    nights: list[NightRows]
    metadata: dict[str, Any]  # Empty for a table made elsewhere.
    cached: bool = False  # Whether this run extracted it, rather than the user.
    not_numbers: tuple[str, ...] = ()  # The further columns, which cannot be features.

    def only(self, night: NightRows) -> "FeaturesTable":
        return replace(self, nights=[night])


def read_metadata(path: Path) -> dict[str, Any]:
    if (stored := wide_metadata(path)) is not None:
        return _parsed(stored, path)
    with opened(path) as file:
        return _metadata(file, path)


def read_table(path: Path) -> FeaturesTable:
    """Everything but the feature values."""
    not_numbers: Names = ()
    if outline := wide_outline(path):
        stored, columns, leading = outline
        metadata = _parsed(stored, path)
    else:
        metadata, columns, not_numbers, leading = _outline_through_arrow(path)
    if metadata and "parameters" not in metadata:
        raise FeaturelabError(f"{path}: holds predictions, not features. Give features tables.")
    nights = _nights(leading, path)
    if metadata and len(nights) > 1:  # Tables joined with pyarrow keep the first one's metadata.
        metadata = {key: metadata[key] for key in _TRUE_OF_EVERY_NIGHT}
    return FeaturesTable(path, columns, nights, metadata, not_numbers=not_numbers)


def has_leading_columns(path: Path) -> bool:
    """A damaged file counts, so that it is reported."""
    if wide_metadata(path) is not None:
        return True
    try:
        with opened(path) as file:
            return set(LEADING) <= set(file.schema_arrow.names)
    except DamagedTableError:
        return True


class TableReader:
    """Thousands of tables share one tuple of column names.

    Columns that hold no numbers are warned of, unless the caller `keeps_text`.
    """

    def __init__(self, *, keeps_text: bool = False) -> None:
        self._keeps_text = keeps_text
        self._columns: dict[tuple[str, ...], tuple[str, ...]] = {}

    def read(self, path: Path, *, cached: bool = False) -> FeaturesTable:
        table = read_table(path)
        if table.not_numbers and not self._keeps_text:
            names, more = ", ".join(table.not_numbers[:10]), len(table.not_numbers) - 10
            warn(
                f"{path}: not using {names}{f' and {more:,} more' * (more > 0)}, since features "
                "must hold only numbers and empty cells."
            )
        columns = self._columns.setdefault(table.columns, table.columns)
        return replace(table, columns=columns, cached=cached)


def read_values(path: Path, columns: Sequence[str]) -> Floats:
    """float32 (n_rows, n_columns), with NaN for null."""
    out = wide_values(path, columns)
    if out is None:
        out = _values_through_arrow(path, columns)
    if (infinite := np.isinf(out).any(axis=0)).any():
        raise FeaturelabError(
            f"{path}: column {columns[int(infinite.argmax())]!r} holds infinity, or a value too "
            "large for float32. Make such values null, or drop the column."
        )
    return out


@contextmanager
def opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(csv_as_parquet(path) or path, **_ANY_FOOTER) as file:
            yield file
    except (OSError, pa.ArrowException, json.JSONDecodeError) as error:
        raise DamagedTableError(
            f"{path}: cannot be read as parquet ({first_line(error)}). Extract or copy it again."
        ) from error


def _outline_through_arrow(path: Path) -> tuple[dict[str, Any], Names, Names, pa.Table]:
    """The metadata, the columns of numbers, the other further columns, and the leading ones."""
    with opened(path) as file:
        metadata, layout = _metadata(file, path), file.schema_arrow
        if absent := [name for name in LEADING if name not in layout.names]:
            raise FeaturelabError(
                f"{path}: is not a features table, for it lacks the column {', '.join(absent)}. "
                f"It needs {', '.join(LEADING)}, then the features."
            )
        if len(set(layout.names)) < len(layout.names):
            raise FeaturelabError(f"{path}: two of its columns have one name. Rename one.")
        leading = file.read(list(LEADING), use_threads=False)
    further = [own for own in layout if own.name not in LEADING]
    if not metadata:
        further = [own for own in further if not _ROW_NUMBERS.fullmatch(own.name)]
    columns = tuple(own.name for own in further if _holds_numbers(own.type))
    not_numbers = tuple(own.name for own in further if not _holds_numbers(own.type))
    return metadata, columns, not_numbers, leading


def _values_through_arrow(path: Path, columns: Sequence[str]) -> Floats:
    with opened(path) as file:
        table = file.read(list(columns), use_threads=False)
    out = np.empty((table.num_rows, len(columns)), np.float32, order="F")
    with np.errstate(over="ignore"):
        for index, column in enumerate(table.select(list(columns)).columns):
            is_decimal = pa.types.is_decimal(column.type)
            out[:, index] = (column.cast(pa.float64()) if is_decimal else column).to_numpy()
    return out


def _holds_numbers(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    )


def _metadata(file: pq.ParquetFile, path: Path) -> dict[str, Any]:
    stored = (file.metadata.metadata or {}).get(METADATA_KEY)
    return {} if stored is None else _parsed(stored, path)


def _parsed(stored: bytes, path: Path) -> dict[str, Any]:
    metadata = json.loads(stored)
    require_readable("features table", metadata.get("format_version"), path)
    return metadata


def _nights(leading: pa.Table, path: Path) -> list[NightRows]:
    if not leading.num_rows:
        raise FeaturelabError(f"{path}: has no rows. Extract it again.")
    for name in ("subject", "recording", "epoch", "onset_s"):
        if leading[name].null_count or "" in leading[name].to_pylist():
            raise FeaturelabError(f"{path}: the column {name} has empty cells. Fill them in.")
    try:
        epochs = leading["epoch"].cast(pa.int64()).to_numpy()
        onsets = leading["onset_s"].cast(pa.float64()).to_numpy()
    except pa.ArrowException as error:
        raise FeaturelabError(
            f"{path}: epoch must hold whole numbers, and onset_s seconds. Correct them."
        ) from error
    labels = leading["stage"].to_pylist()
    meanings = {label: _stage(label, path) for label in set(labels)}
    stages = np.array([meanings[label] for label in labels], np.int8)

    places: dict[tuple[Any, Any], list[int]] = {}
    keys = zip(leading["subject"].to_pylist(), leading["recording"].to_pylist(), strict=True)
    for row, key in enumerate(keys):
        places.setdefault(key, []).append(row)
    nights = []
    for (subject, recording), unsorted in places.items():
        rows = np.array(unsorted)[np.argsort(epochs[unsorted], kind="stable")]
        if (repeated := np.diff(epochs[rows]) == 0).any():
            raise FeaturelabError(
                f"{path}: recording {recording} has epoch {epochs[rows][repeated.argmax()]} twice. "
                "Give each night a recording name of its own."
            )
        nights.append(
            NightRows(str(recording), str(subject), epochs[rows], onsets[rows], stages[rows], rows)
        )
    return nights


def _stage(label: object, path: Path) -> int:
    if label is None or label != label or label == "":
        return UNSCORED
    if not isinstance(label, str) or is_code(label_key(label)):
        raise FeaturelabError(
            f"{path}: its stages are numbers, and --coding is only for hypnograms. "
            f"Write them as {', '.join(STAGES)} or null."
        )
    if (stage := stage_of_word(label_key(label))) is None:
        raise unknown_choice("stage", label, [*STAGES, "or null"], where=path)
    return stage
