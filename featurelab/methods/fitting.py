"""Fitting a method to some rows of a cohort. No other row's stage is ever looked at."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.dummy import DummyClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import has_fit_parameter

from featurelab._arrays import Floats, Integers
from featurelab.classifiers import learn_transitions
from featurelab.errors import FeaturelabError, first_line, warn
from featurelab.methods import estimators
from featurelab.methods.cohort import Cohort, ColumnMap, ColumnReader, StoredEpochs
from featurelab.methods.definition import Method
from featurelab.methods.learned import Learned, Sample, Selected, of_classifier, of_selector
from featurelab.methods.predictor import Predictor, Preparation, has_values
from featurelab.selection import balanced_sample
from featurelab.stages import UNSCORED, class_names

_DEFAULT_SMOOTHING = 0.3


@dataclass(frozen=True)
class Selection:
    columns: Integers  # Best first.
    record: Selected | None  # None without a selector.


@dataclass(frozen=True)
class Fitter:
    method: Method
    cohort: Cohort
    column_map: ColumnMap
    seed: int
    shuffled: bool = False  # Whether inner folds ignore subjects too, as in the papers.

    def select(self, rows: Integers, threads: int) -> Selection:
        """Read only a sample of the ascending `rows`, but all the columns."""
        every_column = np.arange(len(self.column_map.columns))
        if "select" not in self.method.settings:
            return Selection(every_column, None)
        selector, max_rows = estimators.make_selector(self.method, self.seed, threads)
        rows, random = self._undersampled(rows), np.random.RandomState(self.seed)
        classes, subjects = self.cohort.classes, self.cohort.subject_of_row
        sample = rows[balanced_sample(classes[rows], subjects[rows], max_rows, random)]
        X = self._read(sample, every_column)
        _fill_and_scale(X)
        with self._naming_the_method():
            self._fit(selector, X, sample)
        size = Sample(rows=len(sample), available_rows=len(rows))
        columns, record = of_selector(selector, self.column_map.columns, size)
        if not columns.size:
            raise FeaturelabError(f"{self.method.source}: the selector kept no feature. Loosen it.")
        return Selection(columns, record)

    def fit(
        self, rows: Integers, threads: int, selection: Selection | None = None
    ) -> tuple[Predictor, Learned]:
        """`rows` are scored and ascending."""
        classes, n_classes = self.cohort.classes, self.cohort.n_classes
        seen = np.unique(classes[rows])
        if len(seen) == 1:
            return self._constant(seen), {}
        selection = selection or self.select(rows, threads)
        columns = [self.column_map.columns[index] for index in selection.columns]
        classifier = estimators.make_classifier(self.method, n_classes, self.seed, threads)
        balanced, preparation = self._undersampled(rows), None
        with self._naming_the_method():
            if has_fit_parameter(classifier, "recordings"):
                self._fit_to_nights(classifier, balanced, selection.columns, columns)
            else:
                X, preparation = self._prepared(balanced, selection.columns)
                self._fit(classifier, X, balanced)
        learned = of_classifier(classifier, columns)
        if selection.record:
            learned["selection"] = selection.record
        fitted = getattr(classifier, "night_model_", classifier)
        transitions = self._transitions(rows, seen)
        return Predictor(columns, preparation, fitted, seen, n_classes, transitions), learned

    def predict(self, predictor: Predictor, rows: Integers) -> Floats:
        """The probabilities of the ascending `rows`."""
        index = {column: place for place, column in enumerate(self.column_map.columns)}
        read = ColumnReader(
            self.column_map, np.array([index[column] for column in predictor.columns], int)
        )
        results = []
        for night, places in self.cohort.by_night(rows):
            values = (
                StoredEpochs(self.column_map, [night])[:] if self.method.is_network else read(night)
            )
            wanted = np.isin(np.arange(len(values)), places)
            kept, epochs = has_values(values) | wanted, self.cohort.nights[night].epochs
            with self._naming_the_method():
                chances = predictor.probabilities(values[kept], epochs[kept], wanted[kept])
            results.append(chances[wanted[kept]])
        return np.concatenate(results)

    def _constant(self, seen: Integers) -> Predictor:
        name = class_names(self.cohort.n_classes)[seen[0]]
        warn(f"{self.method.name}: a training fold holds only {name}, so it predicts only that.")
        classifier = DummyClassifier().fit([[0]], seen)
        preparation = Preparation(np.zeros(1, np.float32), None)
        columns = self.column_map.columns[:1]
        return Predictor(columns, preparation, classifier, seen, self.cohort.n_classes, None)

    def _undersampled(self, rows: Integers) -> Integers:
        if estimators.balancer(self.method) != "undersample":
            return rows
        from imblearn.under_sampling import RandomUnderSampler

        sampler = RandomUnderSampler(random_state=self.seed)
        return np.sort(sampler.fit_resample(rows[:, None], self.cohort.classes[rows])[0].ravel())

    def _read(self, rows: Integers, columns: Integers) -> Floats:
        read = ColumnReader(self.column_map, columns)
        return _stacked(len(rows), (read(n)[places] for n, places in self.cohort.by_night(rows)))

    def _prepared(self, rows: Integers, columns: Integers) -> tuple[Floats, Preparation]:
        X = self._read(rows, columns)
        preparation = Preparation(_medians(X), self.method.settings.get("context"))
        if preparation.context is None:
            return np.where(np.isnan(X), preparation.fill, X), preparation
        read = ColumnReader(self.column_map, columns)

        def in_context(night: int, places: Integers) -> Floats:
            values, epochs = read(night), self.cohort.nights[night].epochs
            present = has_values(values)
            present[places] = True
            return preparation(values[present], epochs[present])[present.cumsum()[places] - 1]

        return _stacked(
            len(rows), (in_context(*n) for n in self.cohort.by_night(rows))
        ), preparation

    def _fit(self, estimator: Any, X: Floats, rows: Integers) -> None:
        y, groups = self.cohort.classes[rows], self.cohort.subject_of_row[rows]
        if not has_fit_parameter(estimator, "groups"):
            estimator.fit(X, y)
        elif self.shuffled:
            order = np.random.default_rng(self.seed).permutation(len(y))
            estimator.fit(X[order], y[order])
        else:
            estimator.fit(X, y, groups=groups)

    def _fit_to_nights(
        self, classifier: Any, rows: Integers, columns: Integers, names: list[str]
    ) -> None:
        """The other epochs of those nights go along as context, with their stages hidden."""
        cohort = self.cohort
        nights = np.unique(cohort.night_of_row[rows])
        every_row = np.flatnonzero(np.isin(cohort.night_of_row, nights))
        X: Any
        if self.method.is_network:
            X, options = StoredEpochs(self.column_map, nights.tolist()), {}
            if "sampling_frequency" in classifier.get_params():
                classifier.set_params(
                    sampling_frequency=self.column_map.settings["sampling_frequency"]
                )
        else:
            X, options = self._read(every_row, columns), {"feature_names": names}
            present = has_values(X) | np.isin(every_row, rows)
            X, every_row = X[present], every_row[present]
        scored = np.isin(every_row, rows)
        classifier.fit(
            X,
            np.where(scored, cohort.classes[every_row], UNSCORED),
            groups=cohort.subject_of_row[every_row],
            recordings=cohort.night_of_row[every_row],
            epochs=cohort.epochs[every_row],
            scored=scored,
            **options,
        )

    def _transitions(self, rows: Integers, seen: Integers) -> Floats | None:
        if "smooth" not in self.method.settings:
            return None
        codes = np.searchsorted(seen, self.cohort.classes[rows])
        # Far enough apart that the end of one night is never next to the start of another.
        times = self.cohort.epochs[rows] + (self.cohort.night_of_row[rows] << 40)
        strength = self.method.settings["smooth"].get("strength", _DEFAULT_SMOOTHING)
        return learn_transitions([(codes, times)], len(seen), strength)

    @contextmanager
    def _naming_the_method(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                # Constant columns are to be expected among histogram bins.
                warnings.filterwarnings("ignore", module="sklearn.feature_selection")
                warnings.filterwarnings("ignore", "X does not have valid feature names")
                warnings.simplefilter("ignore", ConvergenceWarning)
                yield
        except FeaturelabError as error:
            raise type(error)(f"{self.method.source}: {error}") from error
        except Exception as error:
            raise FeaturelabError(
                f"{self.method.source}: an estimator failed ({first_line(error)}). "
                "Check its parameters; --debug shows where."
            ) from error


def _stacked(n_rows: int, parts: Iterator[Floats]) -> Floats:
    """Like `np.concatenate`, without holding everything twice."""
    first = next(parts)
    out = np.empty((n_rows, first.shape[1]), np.float32)
    out[: len(first)], done = first, len(first)
    for part in parts:
        out[done : done + len(part)], done = part, done + len(part)
    return out


def _medians(X: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nan_to_num(np.nanmedian(X, axis=0))


def _fill_and_scale(X: Floats) -> None:
    """In place, to [0, 1], so that no selector mistakes a column's unit for its worth."""
    gaps = np.flatnonzero(np.isnan(X).any(axis=0))
    X[:, gaps] = np.where(np.isnan(X[:, gaps]), _medians(X[:, gaps]), X[:, gaps])
    X -= X.min(axis=0)
    X /= np.where((span := X.max(axis=0)) > 0, span, 1)
