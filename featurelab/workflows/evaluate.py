"""`evaluate`: comparing methods on the same folds."""

import json
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from featurelab.cohort.inputs import Inputs, ReadingOptions
from featurelab.cohort.labelling import settle_label
from featurelab.cohort.loading import load_cohort, refuse_tables_for_networks
from featurelab.comparison.cohorts import find_cohorts
from featurelab.comparison.command import command_line
from featurelab.comparison.contest import Contest
from featurelab.comparison.files import as_json, write_predictions
from featurelab.comparison.metrics import Metrics
from featurelab.comparison.protocol import Design
from featurelab.errors import FeaturelabError, warn
from featurelab.io.atomic import write_text
from featurelab.io.ownership import CACHE, refuse_foreign
from featurelab.methods.definition import UNNAMED, default_method
from featurelab.methods.overrides import Overrides
from featurelab.methods.preflight import MethodNames, check_seed, checked_variants
from featurelab.report import comparison_files, write_comparison
from featurelab.runtime.failures import update_failures
from featurelab.runtime.folder_kinds import refuse_anothers
from featurelab.runtime.folders import working_in
from featurelab.runtime.workers import Workers
from featurelab.sleep.comparing.baseline import pretrained_models
from featurelab.sleep.comparing.hypnogram_baseline import hypnogram_baseline
from featurelab.sleep.comparing.prediction_files import Predictions, find_predictions
from featurelab.sleep.comparing.sections import TestedSleep
from featurelab.sleep.staging.models import ModelsLike
from featurelab.stages import stage_labels

_PREDICTIONS, _METRICS = "predictions.parquet", "metrics.json"


@dataclass(frozen=True)
class Evaluation:
    """The result of `evaluate`.

    Attributes
    ----------
    metrics : dict
        What metrics.json holds: the `protocol`, the `data` that was tested, the scores of each of
        the `methods`, and the `differences` between them. `featurelab.report` draws it.
    predictions : pandas.DataFrame
        What predictions.parquet holds: for each method and test epoch, the true `stage` or
        `label`, the `predicted` one, the `fold`, and the probability of each class.
    failures : dict of str to str
        The cause for each recording that was left out.

    Examples
    --------
    >>> import featurelab
    >>> lda = {"classify.name": "lda"}
    >>> result = featurelab.evaluate("demo/recordings", overrides=lda, n_jobs=1)
    >>> result.metrics["data"]["epochs"], len(result.predictions), result.failures
    (240, 240, {})
    """

    metrics: Metrics
    predictions: pd.DataFrame
    failures: dict[str, str]

    def __repr__(self) -> str:
        return f"<Evaluation of {', '.join(self.metrics['methods'])}>"


def evaluate(
    inputs: Inputs,
    out: str | Path | None = None,
    *,
    methods: MethodNames | None = UNNAMED,
    models: ModelsLike = (),
    predictions: Predictions = (),
    features: object = None,
    vary: Overrides = (),
    tune: Overrides = (),
    label: str | None = None,
    events: Sequence[str] | str | None = None,
    event_offset: float = 0.0,
    folds: int | Literal["loso"] | None = None,
    test: Inputs | None = None,
    split: Literal["subject", "epoch"] = "subject",
    select_once: bool = False,
    also_shuffled: bool = False,
    balanced_test: bool = False,
    classes: int = 5,
    channels: Sequence[str] | str | None = None,
    coding: str | None = None,
    stage_column: str | None = None,
    time_column: str | None = None,
    epoch_length: float = 30,
    trim_wake: float | None = None,
    overrides: Overrides = (),
    seed: int = 0,
    device: str | None = None,
    n_jobs: int | None = -1,
    scheduler: str | None = None,
    trust: Collection[str] = (),
) -> Evaluation:
    """Compare ways of predicting sleep stages, or any other label, all on the same epochs.

    By default each method is tested on people that it has not seen, and everything that it learns
    is learned inside the training fold.

    Parameters
    ----------
    inputs : path, data frame, or a list of them
        Recordings, folders, manifests or features tables.
    out : path, optional
        The folder for report.html, metrics.json and predictions.parquet. Features and finished
        folds are kept there for the next run. Without it, nothing is kept.
    methods : str, path, estimator, or a list or dict of them, optional
        What to train: built-in methods, TOML files, scikit-learn classifiers, or dictionaries with
        the sections of such a file. A dictionary by name gives them their names in the report. By
        default "context-boost", or a quick linear method for other labels than stages. With
        `models` or `predictions`, nothing is trained by default.
    models : str, path, Model, or a list of them
        Pre-trained models as baselines: "default", "default-1", "yasa", or what `train` made. One
        that was trained on any of the test subjects is marked as optimistic.
    predictions : dict of name to path, or list of "NAME=PATH"
        Hypnograms from another program or a second scorer, as baselines. Each path is a folder of
        files named after the recordings, a pattern, a manifest, or a column of the manifest.
    features : list of str, function or transformer, optional
        The feature families for every method that reads features, in place of its own.
    vary : dict of "section.key" to list, or list of "section.key=a,b,c"
        Trains one variant of the method for each value, and for each combination of several.
    tune : like `vary`
        Each training fold chooses among these values for itself, in inner folds by subject.
    label : str, optional
        The column of the manifest or of the tables to predict, in place of the sleep stage. If it
        belongs to a whole recording or person, one decision for each is scored too.
    events : str or list of str, optional
        Cut one epoch at each annotation with one of these texts, which becomes its label.
    event_offset : float
        The seconds from an event to the start of its epoch.
    folds : int or "loso", optional
        The number of folds, or one for each subject. By default 10, or fewer with few subjects.
        The labels of a single person are tested in this many blocks of time.
    test : like `inputs`, optional
        Train on all of `inputs`, and test on this other cohort.
    split : "subject" or "epoch"
        What is shared out among the folds. "epoch" is optimistic, and is there to rerun papers.
    select_once : bool
        Select features on all the data, test epochs included. This is optimistic.
    also_shuffled : bool
        Also run each method with those two, to show how much they flatter it.
    balanced_test : bool
        Score equally many test epochs of each class. This is optimistic.
    classes : int
        From 2 (wake and sleep) to 6 (with N4).
    channels : str or list of str, optional
        Channels in any spelling, or "EEG", "EOG" or "EMG". By default the best EEG.
    coding : str, optional
        What numbers in hypnograms mean: "aasm", "rk", "ucddb", "dreams", or a map like "0=W,1=N1".
    stage_column, time_column : str, optional
        The columns of a hypnogram table that hold the stages and the times.
    epoch_length : float
        In seconds.
    trim_wake : float, optional
        Keep only this many minutes of wake before and after sleep.
    overrides : dict of "section.key" to value, or list of "section.key=value"
        Changes to the methods' settings. "METHOD:section.key" changes only that method.
    seed : int
        Fixes the folds and every estimator.
    device : str, optional
        Where networks train, such as "cpu" or "cuda:1". By default a GPU if there is one.
    n_jobs : int
        The cores to use, or -1 for all. Results do not depend on it.
    scheduler : str, optional
        The address of a Dask cluster to run on.
    trust : list of str
        The code that the files among `models` may run, as in `load_model`.

    Returns
    -------
    Evaluation
        The metrics, the predictions, and the recordings that could not be used.

    Examples
    --------
    >>> import featurelab
    >>> vary = {"classify.name": ["lda", "knn"]}
    >>> result = featurelab.evaluate("demo/recordings", vary=vary, folds=2, n_jobs=1)
    >>> list(result.metrics["methods"])
    ['context-boost[classify=lda]', 'context-boost[classify=knn]']
    """
    arguments = dict(locals())
    design = Design(folds, split, test is not None, select_once, also_shuffled, balanced_test, seed)
    check_seed(seed)
    stages = stage_labels(classes)
    reading = ReadingOptions(
        channels,
        coding,
        stage_column,
        epoch_length,
        trim_wake,
        time_column,
        label,
        events,
        event_offset,
    )
    cohorts = find_cohorts(inputs, test, out, reading)
    reading = settle_label(cohorts.groups, reading)
    if reading.label is not None and (models or predictions):
        raise FeaturelabError(
            f"--model and --predictions give sleep stages, and the label here is {reading.label}. "
            "Leave them out. To try a trained method on other people, give those as --test."
        )
    hypnograms = find_predictions(predictions or (), cohorts.groups)
    variants, arguments["methods"] = [], None
    pretrained = pretrained_models(models, trust, classes)
    is_named = methods is not UNNAMED and methods is not None and methods not in ("", [], ())
    if is_named or vary or tune or not (hypnograms or pretrained):
        of_stages = reading.label is None
        given = methods if is_named else default_method(of_stages)
        known = stages if of_stages else None
        variants = checked_variants(
            given, overrides, vary or (), known, seed, device, tune or (), features
        )
        arguments["methods"] = [given]
    trained = [variant.named() for variant in variants]
    design.warn_of_idle_options(
        trained, {"--set": overrides, "--features": features, "--device": device}
    )
    refuse_tables_for_networks(cohorts.groups, trained)
    if trust and not pretrained:
        warn("--trust has no effect, since no --model is given.")
    entered = _distinct([own.name for kind in (trained, pretrained, hypnograms) for own in kind])
    refuse_anothers(out, "evaluate")
    if out is not None:
        outputs = [Path(out, _PREDICTIONS), Path(out, _METRICS)]
        read = [*cohorts.files(), *(path for files in hypnograms for path in files.paths())]
        refuse_foreign([*outputs, *comparison_files(Path(out), entered)], read)
    workers = Workers(n_jobs, scheduler)
    workers.check()
    with working_in(out) as folder, working_in(folder / CACHE) as cache:
        loaded = load_cohort(cohorts.groups, trained, reading, classes, cache, workers)
        update_failures(folder, loaded.failures, (), (), afresh=True, evaluated=True)
        contest = Contest(cohorts.groups, reading, loaded, design, variants)
        baselines, used = {}, set()
        for files in hypnograms:
            baseline, options = hypnogram_baseline(files, loaded, contest.test_nights, reading)
            baselines[baseline.name] = contest.enter(baseline)
            used |= options
        cohorts.warn_of_idle_options(used)
        for model in pretrained:
            baseline = model.baseline(loaded, contest.test_nights, reading.channel_names, workers)
            baselines[baseline.name] = contest.enter(baseline)
        sleep = TestedSleep(loaded, contest.test_nights) if reading.label is None else None
        leaks, command = sleep.leaks_of(trained) if sleep else {}, command_line(evaluate, arguments)
        metrics, table = contest.run(baselines, leaks, command, cache, workers)
        if sleep:
            sleep.complete(metrics, table)
        text = as_json(metrics)
        result = Evaluation(json.loads(text), table, loaded.failures)
        if out is not None:
            write_predictions(folder / _PREDICTIONS, table)
            write_text(folder / _METRICS, text)
            write_comparison(
                folder, result.metrics, sleep.additions(metrics, table) if sleep else None
            )
    return result


def _distinct(names: Collection[str]) -> Collection[str]:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise FeaturelabError(f"two of the methods and baselines are called {name}. Rename one.")
    return names
