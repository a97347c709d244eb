"""Features tables as CSV, as data frames, and with columns of the user's own."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from featurelab.cohort.inputs import ReadingOptions, find_inputs
from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.tables.reading import TableReader, read_values

FRAME = pd.DataFrame(
    {
        "subject": "007",
        "recording": "Zoë",
        "epoch": [0, 1, 2],
        "onset_s": [0.0, 30.0, 60.0],
        "stage": ["W", None, "REM"],
        "alpha": [0.5, np.nan, 1250.25],
        "count": [1, 2, 3],
    }
)


def check(source):
    (path,) = find_inputs(source, ReadingOptions()).tables
    table = TableReader().read(path)
    (night,) = table.nights
    assert (night.subject, night.recording, night.stages.tolist()) == ("007", "Zoë", [0, -1, 5])
    assert table.columns == ("alpha", "count")
    np.testing.assert_equal(read_values(path, table.columns), FRAME[["alpha", "count"]].to_numpy())


@pytest.mark.parametrize(
    "options",
    [
        {"index": False},
        {"index": True, "na_rep": "NA"},
        {"index": False, "sep": ";", "decimal": ",", "encoding": "cp1252"},
        {"index": False, "sep": "\t", "encoding": "utf-16"},
        {"index": False, "encoding": "utf-8-sig", "quoting": 1, "lineterminator": "\r\n"},
    ],
)
def test_a_table_may_be_csv(tmp_path, options):
    FRAME.to_csv(tmp_path / "features.csv", **options)
    check(tmp_path / "features.csv")
    check(tmp_path)


def test_a_table_may_be_a_data_frame():
    check(FRAME)
    indexed = FRAME.set_index(["subject", "recording"]).astype({"stage": "category"})
    check([indexed])


def test_decimals_are_numbers(tmp_path):
    FRAME.assign(alpha=[Decimal("0.5"), None, Decimal("1250.25")]).to_parquet(
        tmp_path / "a.parquet"
    )
    check(tmp_path / "a.parquet")


def test_columns_that_are_no_numbers_are_named():
    frame = FRAME.assign(site="Cork", lit=True)
    with pytest.warns(FeaturelabWarning, match="not using site, lit"):
        check(frame)


def test_a_csv_table_that_lacks_a_column_is_not_taken_for_a_manifest(tmp_path):
    FRAME.drop(columns="onset_s").to_csv(tmp_path / "a.csv")
    with pytest.raises(FeaturelabError, match="subject, recording, epoch, onset_s and stage"):
        check(tmp_path / "a.csv")
