"""A finished fold is used again only where it would come out the same."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.tree import DecisionTreeClassifier

import featurelab
from featurelab.cohort.inputs import ReadingOptions, find_inputs
from featurelab.cohort.loading import load_cohort
from featurelab.comparison.cross_validation import MethodRun, cross_validate
from featurelab.methods.definition import Method
from featurelab.methods.fitting import Fitter
from featurelab.methods.preflight import checked_method
from featurelab.report.comparison._learned import learned_blocks
from featurelab.runtime.workers import Workers
from featurelab.stages import stage_labels
from tests.comparison.made_up import FITS, SELECTOR_SPY, Spy, evaluate, only, rows_of, table


def method(*settings):
    settings = ["classify.name=lda", SELECTOR_SPY, *settings]
    return checked_method("context-boost", settings, stage_labels(5), 0)


@pytest.fixture
def run(tmp_path):
    table().to_parquet(tmp_path / "table.parquet")
    found, reading = find_inputs(tmp_path / "table.parquet", ReadingOptions()), ReadingOptions()
    loaded = load_cohort([found], [method()], reading, 5, tmp_path, Workers(1))
    fitter = Fitter(method(), loaded.cohort, loaded.column_maps["context-boost"], 0)
    return MethodRun(fitter, loaded.cohort.subject_of_row % 2, False)


def with_fitter(run, **changes):
    return replace(run, fitter=replace(run.fitter, **changes))


def with_first_night(run, **changes):
    first, *others = run.fitter.cohort.nights
    return with_fitter(
        run, cohort=replace(run.fitter.cohort, nights=[replace(first, **changes), *others])
    )


def with_other_values(run):
    table().assign(noise=1.0).to_parquet(run.fitter.column_map.parts[0][0].path)
    return run


CHANGES = {
    "folds": lambda run: replace(run, folds=1 - run.folds),
    "select-once": lambda run: replace(run, select_once=True),
    "labels": lambda run: with_fitter(
        run, cohort=replace(run.fitter.cohort, classes=run.fitter.cohort.classes[::-1])
    ),
    "subjects": lambda run: with_first_night(run, subject="s2"),
    "epochs": lambda run: with_first_night(run, epochs=2 * np.arange(50)),
    "seed": lambda run: with_fitter(run, seed=1),
    "inner folds": lambda run: with_fitter(run, shuffled=True),
    "settings": lambda run: with_fitter(run, method=method("classify.shrinkage=0.5")),
    "columns": lambda run: with_fitter(
        run, column_map=replace(run.fitter.column_map, columns=["a", "b", "c"])
    ),
    "values": with_other_values,
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_fold_is_kept_until_anything_that_decides_it_changes(change, run, tmp_path):
    cross_validate([run], tmp_path, Workers(1))
    FITS.clear()
    cross_validate([run], tmp_path, Workers(1))
    assert not FITS
    cross_validate([CHANGES[change](run)], tmp_path, Workers(1))
    assert FITS


@pytest.mark.parametrize(
    ("vary", "selections"),
    [
        ("classify.shrinkage=0.1,0.5,0.9", 2),
        ("select.keep=1,2", 4),
        ("balance.name=none,undersample", 4),
    ],
)
def test_variants_share_a_selection_only_where_it_would_be_the_same(vary, selections):
    result = evaluate(table(), settings=[SELECTOR_SPY], vary=vary, folds=2)
    assert len({fit["X"].tobytes() for fit in FITS}) >= 2
    assert len(FITS) == selections
    name, last = list(result.metrics["methods"].items())[-1]
    ((path, value),) = last["variant"]["varied"].items()
    alone = evaluate(table(), settings=[SELECTOR_SPY, f"{path}={value}"], folds=2).predictions
    assert result.predictions.N2[result.predictions.method == name].tolist() == alone.N2.tolist()


@pytest.fixture
def same_folder(tmp_path, monkeypatch):
    """One table at one path, as a data frame is otherwise written anew for each run."""
    monkeypatch.setattr("featurelab.workflows.evaluate.write_comparison", lambda *_: None)
    table().to_parquet(path := tmp_path / "table.parquet")
    options = {"out": tmp_path / "out", "folds": 2, "n_jobs": 1}
    return lambda own: only(featurelab.evaluate(path, methods={"mine": own}, **options))


def test_two_searches_are_told_apart(same_folder):
    stump, tree = (GridSearchCV(DecisionTreeClassifier(), {"max_depth": [n]}, cv=2) for n in (1, 4))
    assert same_folder(stump)["kappa"] + 0.1 < same_folder(tree)["kappa"]


def test_folds_are_not_kept_where_a_change_could_not_be_seen(same_folder, tmp_path, monkeypatch):
    monkeypatch.setattr(Method, "fingerprint", None)
    for _ in range(2):
        FITS.clear()
        same_folder(Spy())
        assert len(FITS) == 2
    assert not list(tmp_path.glob("out/*/fold-*"))


def test_tuning_sees_only_the_training_fold_and_its_choices_are_listed():
    frame = table(6)
    result = evaluate(frame, classifier="Spy", tune="classify.tol=0.1,0.01", folds=2)
    tested = result.predictions.groupby("fold").subject.unique()
    for fold, fits in enumerate([FITS[: len(FITS) // 2], FITS[len(FITS) // 2 :]]):
        assert len(fits) > 2
        seen = {name for fit in fits for name in rows_of(frame, fit["X"][:, 0]).subject}
        assert seen.isdisjoint(tested[fold])
    (listing,) = learned_blocks(result.metrics, "context-boost", "x")
    chosen = [fold["tuned"]["classify.tol"] for fold in only(result)["folds"]]
    assert listing.rows == [[number, str(tol)] for number, tol in enumerate(chosen)]
