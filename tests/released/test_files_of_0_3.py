"""What version 0.3 added to the files that users store. It wrote 0.3/ from the nights in 0.1/.

adapted.model starts from a small stand-in for the bundled model, to keep the file small.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import featurelab
from featurelab import report
from featurelab.sleep.reviewing.preferences import Preferences

pytestmark = pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
STORED = Path(__file__).parent / "0.3"
MANIFEST = "cohort/manifest.csv"


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "study"))
    shutil.copytree(STORED.with_name("0.1") / "cohort", "cohort")


def assert_as_stored(path, stored):
    """Columns may have been added."""
    now, then = pd.read_csv(path), pd.read_csv(STORED / stored)
    pd.testing.assert_frame_equal(now[then.columns], then, atol=1e-3, rtol=1e-3)


@pytest.mark.parametrize("model", ["linear-context", "adapted"])
def test_a_model_gives_the_stored_stages(model):
    featurelab.stage(MANIFEST, "staged", model=f"{model}.model", n_jobs=1)
    assert_as_stored("staged/bert.csv", f"bert.{model}.csv")


def test_a_model_of_trials_gives_the_stored_labels():
    featurelab.predict("cues.csv", "again", model="trials.model", n_jobs=1)
    for name in ("anna.csv", "bert.csv", "summary.csv"):
        assert_as_stored(f"again/{name}", f"predicted/{name}")


def test_the_tables_of_trials_keep_their_values():
    cut = {"events": "light,deep", "epoch_length": 4, "event_offset": 0.5}
    now = featurelab.extract("cues.csv", features="bands", n_jobs=1, **cut).to_frame()
    pd.testing.assert_frame_equal(now, featurelab.read_features("trials"), rtol=1e-5)


def test_the_tables_of_trials_give_the_stored_comparison():
    result = featurelab.evaluate("trials", label="label", n_jobs=1)
    then = pd.read_parquet("report/predictions.parquet")
    pd.testing.assert_frame_equal(result.predictions[then.columns], then, atol=1e-3)
    stored = json.loads(Path("report/metrics.json").read_text())
    now, then = (own["methods"]["spectral-logistic"] for own in (result.metrics, stored))
    assert then.keys() <= now.keys()
    labels = report.plot_confusion(stored).axes[0].get_yticklabels()
    assert [label.get_text() for label in labels] == ["deep", "light"]


def test_the_tables_of_a_summary_keep_their_columns_and_values():
    featurelab.summarize(MANIFEST, "again", detect="spindles,slow-waves", n_jobs=1)
    names = [path.name for path in Path("summary").iterdir()]
    assert len(names) == 9
    for name in names:
        assert_as_stored(f"again/{name}", f"summary/{name}")


def test_a_reviewed_folder_keeps_its_answers_its_lights_and_its_settings():
    night = featurelab.review("cohort/anna.edf", "reviewed")
    night.answer(9, "W")
    assert night.answers == {2: "N1", 9: "W"}
    assert night.to_frame().stage[2:5].tolist() == ["N1", "N3", "N3"]  # Two were confirmed.
    assert pd.read_csv("reviewed/summary.csv").time_in_bed_min.tolist() == [6.5]
    assert Preferences(Path("reviewed")).read() == {"hidden": True}
    assert not Path("reviewed/_set_aside").exists()
