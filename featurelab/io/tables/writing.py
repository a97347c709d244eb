"""Writing features tables."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from featurelab._arrays import Floats
from featurelab.io.atomic import atomic_path
from featurelab.io.tables.layout import LEADING, METADATA_KEY, NightRows
from featurelab.io.versions import FORMAT_VERSIONS
from featurelab.stages import to_names


def schema(columns: Sequence[str]) -> pa.Schema:
    return pa.schema([*LEADING.items(), *((name, pa.float32()) for name in columns)])


def as_arrow(layout: pa.Schema, night: NightRows, rows: slice, features: Floats) -> pa.Table:
    n = len(features)
    leading = [[night.subject] * n, [night.recording] * n, night.epochs[rows], night.onsets[rows]]
    values = [*leading, to_names(night.stages[rows])]
    arrays = [pa.array(column, kind) for column, kind in zip(values, LEADING.values(), strict=True)]
    # Slices of one buffer are made several times faster than thousands of arrays.
    flat = pa.array(features.ravel(order="F"), from_pandas=True)
    arrays += [flat.slice(column * n, n) for column in range(features.shape[1])]
    return pa.Table.from_arrays(arrays, schema=layout)


@contextmanager
def table_writer(
    path: Path, layout: pa.Schema, metadata: Mapping[str, Any]
) -> Iterator[pq.ParquetWriter]:
    """`metadata` is stored when the block ends, so it may be added to until then."""
    # Dictionaries, statistics, zstd and a second copy of the schema are dear with 10,000 columns.
    options = {"use_dictionary": False, "write_statistics": False, "store_schema": False}
    with (
        atomic_path(path) as partial,
        pq.ParquetWriter(partial, layout, compression="snappy", **options) as writer,
    ):
        yield writer
        stored = {"format_version": FORMAT_VERSIONS["features table"], **metadata}
        writer.add_key_value_metadata({METADATA_KEY: json.dumps(stored)})
