"""A user's estimators as the steps of a method."""

import numpy as np
import pytest
from sklearn.calibration import CalibratedClassifierCV
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier, StackingClassifier
from sklearn.feature_selection import RFECV
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import featurelab
from featurelab import FeaturelabError, FeaturelabWarning
from featurelab.classifiers import ContextBoost, GeneticVoting, Oversampled
from featurelab.methods.preflight import checked_method
from tests.methods import own_parts
from tests.methods.own_parts import CALLS, GroupsSpy, LogPower, Spy, people, train

OWN = own_parts.__name__
pytestmark = pytest.mark.filterwarnings("ignore:.*(no training epoch|shifted|few to train)")


def checked(method, *overrides):
    return checked_method(method, overrides, None, 0)


def frame():
    return people().drop(columns="diagnosis")


def on_signal(classifier, **sections):
    return {"classify": {"name": classifier, "input": "signal"}, **sections}


def chances(model, night):
    found = model.predict(night, n_jobs=1).to_frame()
    return found.iloc[:, -len(model.info["classes"]) :].to_numpy(float)


@pytest.fixture
def night(cohort):
    return cohort.with_name("sim01.edf")


GRID = {"k": [1, 2]}


@pytest.mark.parametrize(
    "estimator",
    [
        GridSearchCV(Spy(), GRID),
        GridSearchCV(Spy(), GRID, cv=LeaveOneGroupOut()),
        make_pipeline(FunctionTransformer(), GridSearchCV(Spy(), GRID, cv=3)),
        GridSearchCV(CalibratedClassifierCV(Spy(), cv=2), {"estimator__k": [1]}, cv=2),
        make_pipeline(RFECV(Spy(), cv=2), LogisticRegression()),
        StackingClassifier([("spy", Spy())], cv=2),
        make_pipeline(FunctionTransformer(), GeneticVoting([("spy", Spy())], n_generations=1)),
    ],
    ids=["search", "own groups", "pipeline", "nested", "selector", "stack", "vote"],
)
def test_no_inner_fold_tests_on_somebody_it_was_trained_on(estimator):
    train(frame(), method=estimator, label="task")
    tests = [call for call in CALLS if "tested" in call]
    assert tests
    assert not any(call["trained"] & call["tested"] for call in tests)
    assert not hasattr(estimator, "classes_")


def test_folds_that_would_mix_people_are_replaced_with_a_word():
    search = GridSearchCV(Spy(), {"k": [1]}, cv=KFold(3, shuffle=True))
    with pytest.warns(FeaturelabWarning, match="folds by subject in place of its KFold"):
        model = train(frame(), method=search, label="task")
    assert [len(call["tested"]) for call in CALLS if "tested" in call] == [2, 2, 2]
    assert model.info["method"]["tuned"] == {"classify.k": 1}


def test_it_is_said_when_the_subjects_cannot_reach_a_search():
    hidden = Oversampled(GridSearchCV(Spy(), {"k": [1]}, cv=2))
    with pytest.warns(FeaturelabWarning, match="subjects do not reach"):
        train(frame()[:-3], method=hidden, label="task")


def test_a_classifier_that_takes_groups_gets_them_behind_a_transform(tmp_path):
    method = {"transform": "standardize", "classify": GroupsSpy()}
    train(frame(), tmp_path / "m.model", method=method, label="task")
    assert CALLS[-1]["groups"].tolist() == frame().person.tolist()


def test_transforms_run_in_order_before_the_classifier(method_file):
    text = f"""
        features.families = ["bands"]
        classify.name = "{OWN}.Spy"
        [[transform]]
        name = "standardize"
        [[transform]]
        name = "sklearn.decomposition.PCA"
    """
    overrides = ["transform.2.n_components=1"]
    train(frame(), method=method_file(text), label="task", overrides=overrides)
    expected = PCA(1).fit_transform(StandardScaler().fit_transform(frame()[["person", "x"]]))
    np.testing.assert_allclose(np.abs(CALLS[0]["X"]), np.abs(expected), atol=1e-4)


def test_a_method_file_can_hold_a_search_or_name_a_function_that_makes_one(method_file):
    text = """
        features.families = ["bands"]
        [classify]
        name = "sklearn.model_selection.GridSearchCV"
        estimator = {name = "sklearn.neighbors.KNeighborsClassifier", p = 1}
        param_grid.n_neighbors = [1, 9]
    """
    search = checked(method_file(text)).classifier.estimator()
    assert (search.estimator.p, search.param_grid) == (1, {"n_neighbors": [1, 9]})
    made = checked({"classify": f"{OWN}.scaled_logistic"}, "classify.C=7").classifier.estimator()
    assert made[-1].C == 7


def test_a_setting_reaches_into_a_pipeline_and_its_own_seed_is_kept():
    pipeline = make_pipeline(PCA(), RandomForestClassifier(random_state=5))
    built = checked(pipeline, "classify.pca__n_components=2").classifier.estimator(seed=9)
    assert (built[0].n_components, built[0].random_state, built[1].random_state) == (2, 9, 5)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (LogisticRegression, r"Give an instance: LogisticRegression\(\)"),
        (PCA(), "not a scikit-learn classifier"),
        (len, "got builtin_function"),
        ({"transform": "sklearn.svm.SVC", "classify": "lda"}, "is no transform"),
        ({"transform": "pca", "classify": "context-boost"}, r"Remove \[transform\]"),
        (on_signal("lda", select="anova"), r"reads the signal. Remove \[select\]"),
        ({"classify": {"name": "lda", "input": "raw"}}, "features, signal"),
        ("adapted-default", "model of sleep stages"),
        ([PCA(1), PCA(2)], "both called PCA"),
    ],
)
def test_a_slip_is_explained(method, message):
    with pytest.raises(FeaturelabError, match=message):
        checked(method)


@pytest.mark.parametrize(
    ("classifier", "library"),
    [
        ("lda", None),
        ("genetic-vote", "lightgbm"),
        ({"name": "genetic-vote", "estimators": ["lda"]}, "lightgbm"),
        (make_pipeline(PCA(), ContextBoost()), "lightgbm"),
        ({"name": f"{OWN}.Spy", "k": "a torch"}, None),
    ],
)
def test_the_library_follows_from_the_estimators_and_not_from_words(classifier, library):
    method = checked({"classify": classifier})
    assert (method.library, method.is_deep) == (library, False)


def test_the_classifier_gets_the_epochs_themselves(night):
    spy = make_pipeline(LogPower(), LinearDiscriminantAnalysis())
    train(night, method=on_signal(spy), channels=["EEG", "EOG"])
    signals = [featurelab.read_recording(night).signal(c).data for c in ("EEG", "EOG")]
    expected = np.reshape(signals, (2, 60, 3000)).swapaxes(0, 1)
    np.testing.assert_allclose(CALLS[0]["X"], expected, atol=1e-3)
    assert CALLS[0]["X"].dtype == np.float64


def test_a_users_network_is_deep_seeded_and_saved_without_pickle(night, tmp_path):
    method = on_signal("tests.methods.own_network.Network")
    assert checked(method).is_deep
    first = train(night, path := tmp_path / "net.model", method=method)
    with pytest.raises(FeaturelabError, match="--trust tests --trust torch"):
        featurelab.load_model(path)
    read = featurelab.load_model(path, trust=["tests.methods", "torch"])
    np.testing.assert_array_equal(chances(read, night), chances(first, night))
    np.testing.assert_array_equal(chances(train(night, method=method), night), chances(read, night))


def test_tangent_space_is_saved_and_predicts_as_pyriemann_does(night, tmp_path):
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace

    pipeline = make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression())
    options = {"method": on_signal(pipeline), "channels": ["EEG", "EOG"], "classes": 2}
    train(night, tmp_path / "m.model", **options)
    signals = [featurelab.read_recording(night).signal(c).data for c in ("EEG", "EOG")]
    X = np.reshape(signals, (2, 60, 3000)).swapaxes(0, 1)
    asleep = featurelab.read_features(featurelab.extract(night, tmp_path / "f").paths).stage != "W"
    model = featurelab.load_model(tmp_path / "m.model", trust="pyriemann")
    expected = pipeline.fit(X, asleep).predict_proba(X)
    np.testing.assert_allclose(chances(model, night), expected, atol=1e-3)


def test_a_family_that_learns_sees_only_the_training_fold(cohort):
    method = {"features": ["bands", LogPower()], "select": {"name": "anova", "k": 6}}
    CALLS.clear()
    result = featurelab.evaluate(cohort, methods=method | {"classify": "lda"}, folds=2, n_jobs=1)
    fitted = [call["X"] for call in CALLS if len(call["X"]) > 12]  # The rest were trials on noise.
    assert [X.shape for X in fitted] == [(120, 1, 3000)] * 2
    assert not {epoch.sum() for epoch in fitted[0]} & {epoch.sum() for epoch in fitted[1]}
    assert "LogPower/0" in result.metrics["methods"]["mine"]["folds"][0]["selection"]["features"]


@pytest.mark.parametrize("family", [LogPower(), PCA(2)], ids=["all channels", "each channel"])
def test_a_family_that_learns_is_saved_with_the_model(family, night, tmp_path):
    options = {"method": LinearDiscriminantAnalysis(), "channels": ["EEG", "EOG"]}
    model = train(night, tmp_path / "m.model", features=family, **options)
    read = featurelab.load_model(tmp_path / "m.model", trust=[OWN])
    assert np.ptp(chances(read, night), axis=0).max() > 0.1
    np.testing.assert_array_equal(chances(read, night), chances(model, night))


def test_a_model_that_names_a_function_needs_trust(night, tmp_path):
    path = tmp_path / "m.model"
    model = train(night, path, method=LinearDiscriminantAnalysis(), features=own_parts.line_length)
    for trust in ([], ["tests.methods.own"]):
        with pytest.raises(FeaturelabError, match=r"own_parts\.line_length.*--trust"):
            featurelab.load_model(path, trust=trust)
    read = featurelab.load_model(path, trust=[f"{OWN}.line_length"])
    np.testing.assert_array_equal(chances(read, night), chances(model, night))


@pytest.mark.parametrize(
    "options",
    [
        {"features": lambda epoch: epoch.std()},
        {"method": make_pipeline(FunctionTransformer(lambda X: X), LogisticRegression())},
        {"method": type("Local", (Spy,), {"__module__": "__main__"})()},
        {"method": own_parts.KeepsALambda()},
    ],
    ids=["lambda", "in a pipeline", "notebook", "once fitted"],
)
def test_what_cannot_be_saved_is_refused_before_the_work(options, night, tmp_path):
    with pytest.raises(FeaturelabError, match="cannot be saved"):
        train(night, tmp_path / "m.model", **options)
    assert not list(tmp_path.iterdir())


def test_a_model_with_a_lambda_still_predicts_where_it_was_trained(night, tmp_path):
    model = train(night, method=LinearDiscriminantAnalysis(), features=lambda epoch: epoch.std())
    assert np.ptp(chances(model, night), axis=0).max() > 0.1
    with pytest.raises(FeaturelabError, match="lambda cannot be saved"):
        model.save(tmp_path / "m.model")


def test_the_seed_reaches_the_global_generator_and_any_other_is_named():
    def weights(seed):
        model = train(frame(), method=own_parts.Drawing(), label="task", seed=seed)
        return model._predictor.classifier.coef_.tolist()

    state = np.random.get_state()[1].copy()
    assert weights(1) == weights(1) != weights(2)
    np.testing.assert_array_equal(np.random.get_state()[1], state)
    with pytest.warns(FeaturelabWarning, match="Unseeded.*--seed does not fix"):
        checked(own_parts.Unseeded())
    with pytest.warns(FeaturelabWarning, match="lambda.*--seed does not fix"):
        checked({"features": lambda epoch: np.random.choice(epoch), "classify": "lda"})
