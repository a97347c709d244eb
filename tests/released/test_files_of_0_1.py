"""What users stored with version 0.1 opens whole. That version wrote 0.1/ from simulated nights."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import featurelab
from featurelab import FeaturelabWarning, report

pytestmark = pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
STORED = Path(__file__).parent / "0.1"
MANIFEST = "cohort/manifest.csv"


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "study"))


def set_aside(folder):
    return sorted(path.name for path in Path(folder).rglob("_set_aside/*"))


def test_the_features_keep_their_values_and_their_folder_is_taken_over():
    featurelab.extract(MANIFEST, "features", features="spectral,waveform,entropy", n_jobs=1)
    now, then = pd.read_parquet("features"), pd.read_parquet(STORED / "features")
    pd.testing.assert_frame_equal(now, then, rtol=1e-6)
    assert set_aside("features") == []


@pytest.mark.filterwarnings("ignore:Only one sample")
def test_the_method_and_the_tables_give_the_stored_results():
    result = featurelab.evaluate("features", "report", methods="method.toml", n_jobs=1)
    then = pd.read_parquet(STORED / "report" / "predictions.parquet")
    pd.testing.assert_frame_equal(result.predictions[then.columns], then, atol=1e-5)
    stored = json.loads((STORED / "report" / "metrics.json").read_text())
    for part in ("protocol", "data"):
        assert stored[part].keys() <= result.metrics[part].keys()
    now, then = result.metrics["methods"]["method"], stored["methods"]["method"]
    assert then.keys() <= now.keys()
    assert (now["confusion"], now["kappa"]) == (then["confusion"], pytest.approx(then["kappa"]))
    # The tables were listed with their checksums, so only these two cannot be vouched for.
    assert set(set_aside("report")) - {"predictions.parquet"} == {"metrics.json"}


def test_the_stored_metrics_can_be_plotted():
    stored = json.loads(Path("report/metrics.json").read_text())
    texts = [text.get_text() for text in report.plot_confusion(stored).axes[0].texts]
    counts = [int(text.split()[-1]) for text in texts if "%" in text]
    assert sum(counts) == stored["data"]["epochs"]
    assert report.plot_leaderboard(stored).axes[0].get_yticklabels()[0].get_text() == "method"


def test_the_stored_selection_is_made_again():
    stored = json.loads(Path("selection.json").read_text())
    now = featurelab.select("features", "selection.json", method="method.toml", n_jobs=1)
    assert now["features"] == stored["features"]


def test_the_first_model_gives_the_stored_stages_and_statistics():
    featurelab.stage(MANIFEST, "staged", model="default-1", n_jobs=1)
    for name in ("anna.csv", "bert.csv"):
        now, then = (pd.read_csv(folder / "staged" / name) for folder in (Path(), STORED))
        pd.testing.assert_frame_equal(now, then, atol=1e-5)
    now, then = (pd.read_csv(folder / "staged" / "summary.csv") for folder in (Path(), STORED))
    kept = then.columns.drop(["model", "warnings"])
    pd.testing.assert_frame_equal(now[kept], then[kept], atol=1e-3)
    assert "anna.csv" not in set_aside("staged")


def test_staging_one_more_night_keeps_the_others_in_the_summary():
    featurelab.stage("cohort/anna.edf", "staged", n_jobs=1)
    now, then = (pd.read_csv(folder / "staged" / "summary.csv") for folder in (Path(), STORED))
    assert now.recording.tolist() == ["anna", "bert"]
    assert now.total_sleep_min[1] == then.total_sleep_min[1]


def test_stages_that_were_corrected_by_hand_are_kept():
    table = pd.read_csv("staged/anna.csv")
    table.loc[3, "stage"] = "N1" if table.stage[3] == "W" else "W"
    table.to_csv("staged/anna.csv", index=False)
    edited = Path("staged/anna.csv").read_bytes()
    with pytest.warns(FeaturelabWarning, match=r"anna\.csv: was changed"):
        featurelab.stage(MANIFEST, "staged", n_jobs=1)
    assert Path("staged/_set_aside/anna.csv").read_bytes() == edited
