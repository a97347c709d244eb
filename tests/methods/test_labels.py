"""Methods on labels that are not sleep stages, and choosing their settings."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import featurelab
from featurelab import FeaturelabError, FeaturelabWarning
from featurelab.cohort.inputs import ReadingOptions
from featurelab.cohort.training import training_cohort
from featurelab.methods.fitting import Fitter
from featurelab.methods.model import labels_of
from featurelab.methods.preflight import checked_method
from featurelab.runtime.workers import Workers
from tests.methods.own_parts import CALLS, Guess, Spy, people, train


def fitter_for(frame, method, label="task", tune=(), **changes):
    def choose(labels):
        return checked_method(method, (), labels, 0, tune=tune)

    with training_cohort(frame, None, choose, ReadingOptions(label=label), 5, Workers(1)) as made:
        method, loaded = made
        yield Fitter.of(method, replace(loaded.cohort, **changes), loaded.column_maps, 0)


def test_a_model_of_any_label_is_saved_and_predicts(tmp_path):
    frame = people(effect=6).drop(columns="diagnosis")
    train(frame, tmp_path / "m.model", label="task")
    model = featurelab.load_model(tmp_path / "m.model")
    assert model.info["method"]["name"] == "spectral-logistic"
    assert (model.info["classes"], model.info["labels"]["are_stages"]) == (["rest", "sums"], False)
    found = model.predict(frame.drop(columns="task"), n_jobs=1).to_frame()
    assert np.mean(found["label"].to_numpy() == frame["task"]) > 0.9
    assert found["confidence"].median() > 0.9


def test_a_stored_model_has_the_labels_of_sleep():
    assert labels_of(featurelab.load_model("default-1").info).are_stages


@pytest.mark.parametrize(
    "classifier",
    [DummyClassifier(), "naive-bayes", make_pipeline(StandardScaler(), LogisticRegression())],
    ids=["undersampled", "named", "weighed"],
)
def test_the_larger_group_of_people_gets_no_head_start(classifier):
    frame = people(15, patients=5).drop(columns=["task", "person"])
    model = train(frame, method={"classify": classifier}, label="diagnosis")
    chances = model._predictor.probabilities(frame[["x"]].to_numpy(), frame.epoch.to_numpy())
    assert chances[:, 0].mean() == pytest.approx(0.5, abs=0.03)
    assert "equal" in model.description


def test_a_label_of_the_epoch_is_not_weighed():
    frame = people(15, patients=5).drop(columns=["task", "person"])
    frame.loc[::20, "diagnosis"] = "patient"
    train(frame, method=Spy(), label="diagnosis")
    assert len(CALLS[0]["y"]) == len(frame)


@pytest.mark.parametrize(
    "method",
    [
        {"classify": "lda", "context": {"scale_by_night": False}, "smooth": {}},
        {"classify": {"name": "context-boost", "n_estimators": 5}},
        {"classify": "linear-context", "smooth": {}},
    ],
    ids=["sections", "context-boost", "linear-context"],
)
@pytest.mark.filterwarnings("ignore:.*trials are not neighbours")
def test_a_trials_result_does_not_depend_on_the_trials_beside_it(method):
    frame = people(effect=1).drop(columns="diagnosis")
    for fitter in fitter_for(frame, method, trials=True):
        predictor = fitter.fit(np.arange(len(frame)), 1)[0]
    values = frame[predictor.columns].to_numpy(np.float32)[:20]
    order = np.random.default_rng(0).permutation(20)
    plain, shuffled = (predictor.probabilities(v, np.arange(20)) for v in (values, values[order]))
    np.testing.assert_allclose(shuffled, plain[order], atol=1e-5)


def test_steps_that_trials_cannot_have_are_named_and_not_described():
    frame = people().drop(columns="diagnosis")
    for fitter in fitter_for(frame, {"classify": "lda", "smooth": {}}, trials=True):
        with pytest.warns(FeaturelabWarning, match=r"going without \[smooth\]"):
            fitter.fit(np.arange(len(frame)), 1)
    assert fitter.description() == (
        "Input: 2 columns of the table. Steps: linear discriminant analysis."
    )


@pytest.mark.filterwarnings("ignore:.*(shifted|no training)")
def test_a_few_real_nights_are_pointed_to_the_adapted_model(tables):
    frame = featurelab.read_features(tables).reset_index(drop=True)
    with pytest.warns(FeaturelabWarning, match="4 subjects are few.*adapted-default"):
        train(frame, method={"classify": "lda"})


def test_a_paper_is_credited_only_with_the_steps_that_ran(tables):
    changes = ["features.families=spectral", "select.name=anova", "select.k=3", "classify.C=2"]
    model = train(tables, method="tetrolet-svm", overrides=changes, classes=2)
    assert model.description == (
        "Input: the spectral features of C4-M1 at 100 Hz. "
        "Steps: selection by ANOVA, with k = 3; a cubic SVM, with C = 2."
    )


def test_tuning_tests_each_value_on_other_people_and_fits_the_best_to_all():
    frame = people().drop(columns="diagnosis")
    model = train(frame, method=Spy(), label="task", tune={"classify.k": [1, 2]})
    tests = [call for call in CALLS if "tested" in call]
    assert len(tests) == 2 * 5
    assert not any(call["trained"] & call["tested"] for call in tests)
    assert (len(CALLS[-1]["y"]), model.info["method"]["tuned"]) == (120, {"classify.k": 1})


def test_tuning_finds_the_setting_that_works(method_file):
    text = """
        features.families = ["bands"]
        classify.name = "lda"
        tune.classify.name = ["sklearn.dummy.DummyClassifier", "naive-bayes"]
    """
    frame = people(effect=3).drop(columns="diagnosis")
    model = train(frame, method=method_file(text), label="task")
    assert model.info["method"]["tuned"] == {"classify.name": "naive-bayes"}
    assert model.info["method"]["name"] == "mine"


def test_the_features_can_be_tuned_too(cohort):
    def noise(epoch):
        return epoch[0] * 1e6 % 1

    tune = {"features.families": [[noise], ["bands"]]}
    model = train(cohort, method={"classify": "lda"}, tune=tune, classes=2)
    assert list(model.info["extraction"]["families"]) == ["bands"]


def test_a_setting_cannot_be_both_set_and_tuned():
    with pytest.raises(FeaturelabError, match=r"--set classify\.C and --tune classify\.C"):
        checked_method("tetrolet-svm", ["classify.C=1"], None, 0, tune=["classify.C=1,2"])


def test_the_labels_of_the_test_fold_have_no_say_in_the_choice():
    """Each way is a guess of its own, so any change in the labels that count changes the winner."""
    frame = people(4).drop(columns=["diagnosis", "person"])
    for fitter in fitter_for(frame, Guess(), tune={"classify.way": [0, 1, 2, 3]}):
        training, classes = np.arange(40), fitter.cohort.classes

        def choice(flipped, fitter=fitter, training=training, classes=classes):
            cohort = replace(fitter.cohort, classes=classes ^ np.isin(np.arange(80), flipped))
            among = tuple(replace(own, cohort=cohort) for own in fitter.candidates)
            return replace(fitter, candidates=among).tuned(training, 1).method.tuned

        assert choice([]) == choice(np.arange(40, 80)) != choice(training)
