"""How metrics.json and predictions.parquet are written."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from featurelab.comparison.metrics import Metrics
from featurelab.io.atomic import atomic_path
from featurelab.io.tables.layout import METADATA_KEY
from featurelab.io.versions import FORMAT_VERSIONS


def as_json(metrics: Metrics) -> str:
    """Indented, except that a list of numbers or names stays on one line."""

    def lines(value: Any, indent: str) -> str:
        inner = indent + " "
        if isinstance(value, dict) and any(isinstance(v, dict | list) for v in value.values()):
            items = [f"{inner}{json.dumps(k)}: {lines(v, inner)}" for k, v in value.items()]
            return "{\n" + ",\n".join(items) + f"\n{indent}}}"
        if isinstance(value, list) and any(isinstance(item, dict | list) for item in value):
            return "[\n" + ",\n".join(inner + lines(v, inner) for v in value) + f"\n{indent}]"
        return json.dumps(value, default=str)

    return lines(metrics, "") + "\n"


def write_predictions(path: Path, predictions: pd.DataFrame) -> None:
    metadata = {METADATA_KEY: json.dumps({"format_version": FORMAT_VERSIONS["predictions"]})}
    table = pa.Table.from_pandas(predictions, preserve_index=False)
    with atomic_path(path) as partial:
        pq.write_table(table.replace_schema_metadata(metadata), partial, compression="zstd")
