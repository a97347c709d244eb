import tracemalloc

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import featurelab
from featurelab import FeaturelabError, FeaturelabWarning, read_features
from featurelab.cohort.attributes import as_variables, warn_of_stray_text

LEADING = ["subject", "recording", "epoch", "onset_s", "stage"]


def table(path, recording="a", n=4, **columns):
    epochs = np.arange(n, dtype=np.int32)
    leading = dict(zip(LEADING, ["s", recording, epochs, 30.0 * epochs, "N2"], strict=True))
    frame = pd.DataFrame(leading | columns)
    frame.to_parquet(path)
    return frame


def test_a_folder_reads_as_pandas_reads_it(tables):
    pd.testing.assert_frame_equal(read_features(tables), pd.read_parquet(tables))


def test_parts_can_be_chosen(tables):
    whole = pd.read_parquet(tables)
    spectral = [name for name in whole if "/spectral/" in name]
    channel = spectral[0].partition("/")[0]
    part = read_features(tables, recordings="sim03", families="spectral", channels=channel.lower())
    expected = whole.loc[whole.recording == "sim03", LEADING + spectral].reset_index(drop=True)
    pd.testing.assert_frame_equal(part, expected)
    named = read_features(tables, columns=["stage", whole.columns[-1], "*/spectral/*"])
    assert list(named) == [*LEADING, whole.columns[-1], *spectral]


@pytest.mark.parametrize(
    ("choice", "cause"),
    [
        ({"recordings": ["sim01", "sim9"]}, "unknown recording 'sim9'"),
        ({"families": "spectra"}, "Did you mean 'spectral'"),
        ({"channels": "O1"}, "unknown channel"),
        ({"columns": "alpha"}, "no column 'alpha'"),
    ],
)
def test_a_name_that_matches_nothing_is_refused(tables, choice, cause):
    with pytest.raises(FeaturelabError, match=cause):
        read_features(tables, **choice)


def test_a_table_made_elsewhere_keeps_its_columns_and_their_types(tmp_path):
    frame = table(tmp_path / "a.parquet", precise=np.pi, count=2**40 + 1, site="north")
    pd.testing.assert_frame_equal(read_features(tmp_path), frame)


def test_tables_of_one_night_are_joined_and_gaps_are_named(tmp_path):
    table(tmp_path / "1.parquet", x=np.float32(1))
    table(tmp_path / "2.parquet", y=np.arange(4.0))
    table(tmp_path / "3.parquet", "b", n=1, x=np.float32(5))
    with pytest.warns(FeaturelabWarning, match="1 of the 2 recordings, such as b"):
        frame = read_features(tmp_path)
    np.testing.assert_array_equal(frame[["x", "y"]].T, [[1, 1, 1, 1, 5], [0, 1, 2, 3, np.nan]])
    table(tmp_path / "4.parquet", x=2.0)
    with pytest.raises(FeaturelabError, match="both hold recording a, with the column x"):
        read_features(tmp_path)


def test_the_manifests_columns_are_the_stored_ones_or_a_files(own_cohort, tmp_path):
    manifest = pd.read_csv(own_cohort).assign(age=[30, 41, None, 63])
    manifest.to_csv(own_cohort, index=False)
    featurelab.extract(own_cohort, tmp_path / "features", features="spectral", n_jobs=1)
    manifest.assign(age=[1, 2, 3, 4])[:0:-1].to_csv(own_cohort, index=False)
    stored = read_features(tmp_path / "features", manifest=True)
    np.testing.assert_array_equal(stored.age[::60], [30, 41, np.nan, 63])
    with pytest.warns(FeaturelabWarning, match="no row for sim01"):
        edited = read_features(tmp_path / "features", manifest=own_cohort)
    np.testing.assert_array_equal(edited.age[::60], [np.nan, 2, 3, 4])


def test_cells_become_numbers_only_where_nothing_is_lost():
    rows = [
        {"bmi": "23,5", "id": "007", "drug": "none", "stage": "2"},
        {"bmi": "NA", "id": "8", "drug": "zolpidem"},
    ]
    assert as_variables(rows, taken=["stage"]) == {
        "bmi": [23.5, None],
        "id": ["007", "8"],
        "drug": ["none", "zolpidem"],
        "manifest_stage": [2, None],
    }


def test_one_word_among_numbers_is_named():
    with pytest.warns(FeaturelabWarning, match="age holds 'about 40'"):
        warn_of_stray_text([{"age": age} for age in ("31", "about 40", "52")])


def test_the_values_are_held_once(tmp_path):
    values = np.ones((2000, 4000), np.float32)
    table(tmp_path / "a.parquet", n=2000, **{f"x{i}": x for i, x in enumerate(values.T)})
    tracemalloc.start()
    read_features(tmp_path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert values.nbytes < peak < 1.5 * values.nbytes


def test_a_wide_table_reads_as_arrow_reads_it(cohort, tmp_path, monkeypatch):
    monkeypatch.setattr("featurelab.io.tables.frames._MOST_VALUES_IN_A_PART", 200_000)
    featurelab.extract(cohort.with_name("sim01.edf"), tmp_path, features="tetrolet", n_jobs=1)
    with pq.ParquetFile(tmp_path / "sim01.parquet") as file:
        expected = file.read().to_pandas()
    frame = read_features(tmp_path)
    assert list(frame) == list(expected)
    np.testing.assert_array_equal(frame.iloc[:, 5:], expected.iloc[:, 5:])
