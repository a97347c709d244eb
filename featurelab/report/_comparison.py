"""The report that compares methods."""

from pathlib import Path
from typing import Any

import pandas as pd


def write_comparison(folder: Path, metrics: dict[str, Any], predictions: pd.DataFrame) -> None:
    """Write report.html, with its figures as SVG and its tables as CSV."""
