"""What version 0.2 added to the files that users store. It wrote 0.2/ from the nights in 0.1/."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import featurelab

pytestmark = pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
STORED = Path(__file__).parent / "0.2"
COHORT = Path(__file__).parent / "0.1" / "cohort"


@pytest.mark.parametrize(
    ("model", "stages"),
    [
        ("default-2", "bert.default-2.csv"),
        (STORED / "context-boost.model", "bert.context-boost.csv"),
    ],
)
def test_a_model_gives_the_stored_stages(model, stages, tmp_path):
    featurelab.stage(COHORT / "bert.edf", tmp_path, model=model, n_jobs=1)
    now, then = pd.read_csv(tmp_path / "bert.csv"), pd.read_csv(STORED / stages)
    pd.testing.assert_frame_equal(now[then.columns], then, atol=1e-4)


def test_the_stored_answers_still_belong_to_their_night(tmp_path):
    shutil.copy(STORED / "anna.answers.json", tmp_path)
    night = featurelab.review(COHORT / "anna.edf", tmp_path).to_frame()
    answered = night[night.scored_by == "person"].set_index("epoch").stage
    assert answered.index.tolist() == [2, 5, 7]
    assert answered.dropna().to_dict() == {2: "N1", 7: "REM"}
