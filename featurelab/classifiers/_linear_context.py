"""A linear classifier on the principal components of a wide table, in context."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.linear_model import LogisticRegression

from featurelab._arrays import Array, Floats, Integers, Mask
from featurelab._progress import track
from featurelab._threads import blas_threads
from featurelab._validation import (
    class_weights,
    encode_labels,
    nights_of,
    nights_to_predict,
    prediction_data,
    require_counts,
    require_range,
    training_data,
)
from featurelab.classifiers._components import principal_components
from featurelab.classifiers._context import by_stretch, mean_around
from featurelab.classifiers._context_classifier import ContextClassifier
from featurelab.classifiers._histograms import learn_root_histograms
from featurelab.errors import FeaturelabError
from featurelab.labels import UNLABELLED

_TETROLET_MOMENTS = ("*level[0-9]*_signal_*", "*level[0-9]*_counts_*")
_SAMPLED_ROWS, _SAMPLED_RECORDINGS = 1000, 8


class LinearContext(ContextClassifier):
    """Classify each epoch from thousands of features and its neighbours', without selecting any.

    Histograms become the square roots of their shares, and other columns are standardised. The
    recording's mean is subtracted. The principal components and their running mean then go to a
    logistic regression. NaN is allowed.

    Histograms are known by their numbered names and constant sum, so give it a data frame or
    `feature_names`. It takes `recordings` and `epochs` as `ContextBoost` does. Without
    `recordings`, `fit` takes the rows as unrelated epochs.

    Parameters
    ----------
    n_components : int
        The most principal components. Each is divided by the root of its standard deviation.
    half_life : float
        In epochs, of the running mean over both sides. With 0 there is no context.
    long_recording : int or None
        The fewest epochs of a recording whose mean is subtracted; None is never. A shorter one has
        another mix of classes, and is classified without. The mean also stays where labels do not
        change within recordings, since subtracting it would erase them.
    leave_out : list of str
        Patterns of the names of columns that are not used. By default they match L-tetrolet's
        moments, which follow the amplifier's gain.
    C : float
        The inverse strength of the regression's penalty.
    class_weight : "balanced" or dict, optional
        The weight of each class's rows. "balanced" makes every class weigh the same.

    Attributes
    ----------
    classes_ : array
        The sorted labels, in the order of the columns of `predict_proba`.
    n_components_ : int
        The components kept.
    centered_ : bool
        Whether a long recording has its mean subtracted.

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.classifiers import LinearContext
    >>> from featurelab.features import LTetrolet
    >>> stages, nights = np.arange(80) // 10 % 2, np.arange(80) // 40
    >>> noise = np.random.default_rng(0).normal(size=(80, 600))
    >>> epochs = np.where(stages[:, None], noise.cumsum(axis=1), noise)
    >>> X = LTetrolet(levels=2).set_output(transform="pandas").fit_transform(epochs)
    >>> model = LinearContext().fit(X[:40], stages[:40], recordings=nights[:40])
    >>> model.score(X[40:], stages[40:])
    1.0
    """

    def __init__(
        self,
        *,
        n_components: int = 64,
        half_life: float = 2.0,
        long_recording: int | None = 360,
        leave_out: Sequence[str] = _TETROLET_MOMENTS,
        C: float = 1.0,
        class_weight: Any = None,
    ) -> None:
        self.n_components = n_components
        self.half_life = half_life
        self.long_recording = long_recording
        self.leave_out = leave_out
        self.C = C
        self.class_weight = class_weight

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        *,
        recordings: ArrayLike | None = None,
        epochs: ArrayLike | None = None,
        scored: ArrayLike | None = None,
        feature_names: Sequence[str] | None = None,
    ) -> Self:
        """The arguments are those of `ContextBoost.fit`. It has no inner folds for `groups`."""
        features, self.classes_, codes = training_data(self, X, y, allow_nan=True, scored=scored)
        if feature_names is None:
            feature_names = getattr(self, "feature_names_in_", None)
        nights = nights_of(len(codes), recordings, epochs)
        return self._fit(
            lambda number: features[nights[number][0]],
            [codes[rows] for rows, _ in nights],
            None if recordings is None else [numbers for _, numbers in nights],
            feature_names,
        )

    def _fit_recordings(
        self,
        read: Callable[[int], Floats],
        labels: Sequence[Integers],
        epochs: Sequence[Integers],
        feature_names: Sequence[str] | None = None,
    ) -> Self:
        """Like `fit`, while holding the features of only a few recordings at a time.

        `read(i)` gives the i-th recording's (n_epochs, n_features), and is called up to three
        times. `labels[i]` are its classes from 0 up, or -1 for an epoch that is only context, and
        `epochs[i]` its ascending epoch numbers.
        """
        y = np.concatenate(labels)
        self.classes_, codes = encode_labels(self, y, y != UNLABELLED)
        by_recording = np.split(codes, np.cumsum([len(own) for own in labels])[:-1])
        return self._fit(read, by_recording, epochs, feature_names)

    def predict_proba(
        self, X: ArrayLike, *, recordings: ArrayLike | None = None, epochs: ArrayLike | None = None
    ) -> Floats:
        """After a fit to recordings, X is one recording unless `recordings` says otherwise."""
        features = prediction_data(self, X, allow_nan=True)
        out = np.empty((len(features), len(self.classes_)))
        with blas_threads(1):
            for rows, numbers in nights_to_predict(self, X, len(out), recordings, epochs):
                inputs, mean = self._inputs(features[rows], numbers)
                if self.centered_ and self._is_long(rows):
                    out[rows] = self.centered_regression_.predict_proba(inputs - mean)
                else:
                    out[rows] = self.regression_.predict_proba(inputs)
        return out / out.sum(axis=1, keepdims=True)

    def _check_parameters(self) -> None:
        require_counts(self, "n_components")
        require_counts(self, "long_recording", least=2, optional=True)
        require_range(self, "half_life", 0, 1000)
        require_range(self, "C", 1e-9, 1e9)
        if not isinstance(self.leave_out, list | tuple):
            raise FeaturelabError(f"leave_out must be a list of patterns; got {self.leave_out!r}.")

    def _fit(
        self,
        read: Callable[[int], Floats],
        codes: Sequence[Integers],
        epochs: Sequence[Integers] | None,
        names: Sequence[str] | None,
    ) -> Self:
        """Without `epochs`, the rows are unrelated."""
        self._check_parameters()
        known = {n: own != UNLABELLED for n, own in enumerate(codes) if own.max() != UNLABELLED}
        y = np.concatenate([codes[number][rows] for number, rows in known.items()])
        weights = class_weights(self.class_weight, self.classes_, y)[y]
        centred = [] if epochs is None else self._to_centre(codes)
        self.centered_ = bool(centred)
        self.in_context_ = bool(self.half_life) and any(1 in np.diff(own) for own in epochs or ())
        self.recording_lengths_ = None
        if self.centered_ or self.in_context_:
            self.recording_lengths_ = [len(own) for own in codes]

        read = lru_cache(2)(read)  # The smallest cohorts are read only once.
        sample = _sample(read, known)
        self.n_features_in_ = sample.shape[1]
        names = [f"x{index}" for index in range(sample.shape[1])] if names is None else names
        self.histograms_ = learn_root_histograms(sample, list(names), self.leave_out)

        def centred_rows() -> Iterator[Floats]:
            for number in track(known, "Components"):
                values = self.histograms_(night := read(number))
                if number in centred:
                    values -= _mean(values, _present(night))
                yield values[known[number]]

        with blas_threads(1):
            directions, deviations = principal_components(centred_rows(), self.n_components)
            self.projection_ = directions.T / np.sqrt(deviations * deviations[0])
            self.n_components_ = len(directions)
            inputs, means = {}, {}
            for number in track(known, "Context"):
                numbers = np.arange(len(codes[number])) if epochs is None else epochs[number]
                whole, means[number] = self._inputs(read(number), numbers)
                inputs[number] = whole[known[number]]
            self.regression_ = self._regression(list(inputs.values()), y, weights)
            if centred:
                rows = np.repeat([n in centred for n in known], [len(i) for i in inputs.values()])
                parts = [inputs.pop(number) - means[number] for number in centred]
                self.centered_regression_ = self._regression(parts, y[rows], weights[rows])
        return self

    def _is_long(self, recording: Array) -> bool:
        return self.long_recording is not None and len(recording) >= self.long_recording

    def _to_centre(self, codes: Sequence[Integers]) -> list[int]:
        """The long recordings of several classes, if they hold most labels and every class."""
        labels = [own[own != UNLABELLED] for own in codes]
        fit = [n for n, own in enumerate(labels) if self._is_long(codes[n]) and len(set(own)) > 1]
        theirs = [label for number in fit for label in labels[number].tolist()]
        enough = 2 * len(theirs) >= sum(map(len, labels)) and len(set(theirs)) == len(self.classes_)
        return fit if enough else []

    def _inputs(self, night: Floats, epochs: Integers) -> tuple[Floats, Floats]:
        """Each epoch's components and context, and what the recording's mean adds to them."""
        scores, present = self.histograms_(night) @ self.projection_, _present(night)
        mean = _mean(scores, present)
        if not self.in_context_:
            return scores, mean
        around = scores.copy()
        if present.any():
            running = partial(mean_around, half_life=self.half_life)
            around[present] = by_stretch(running, scores[present], np.asarray(epochs)[present])
        return np.hstack([scores, around]), np.tile(mean, 2)

    def _regression(self, parts: list[Floats], y: Integers, weights: Floats) -> LogisticRegression:
        regression = LogisticRegression(C=self.C, max_iter=1000)
        return regression.fit(np.concatenate(parts, dtype=float), y, sample_weight=weights)


def _sample(read: Callable[[int], Floats], known: dict[int, Mask]) -> Floats:
    """Labelled rows of a few recordings from all over the cohort, to scale the columns by."""
    n_rows = sum(rows.sum() for rows in known.values())
    count = min(max(_SAMPLED_RECORDINGS, _SAMPLED_ROWS * len(known) // n_rows), len(known))
    parts = []
    for number in np.array(list(known))[np.linspace(0, len(known) - 1, count).astype(int)].tolist():
        rows = np.flatnonzero(known[number])
        parts.append(read(number)[rows[:: -(-len(rows) * count // _SAMPLED_ROWS)]])
    return np.concatenate(parts)


def _present(night: Floats) -> Mask:
    """False for the epochs in a gap, whose values are all NaN."""
    return np.asarray(~np.isnan(night).all(axis=1))


def _mean(values: Floats, present: Mask) -> Floats:
    """Absent epochs are all zeros, and so add nothing to the sum."""
    return values.sum(axis=0) / max(int(present.sum()), 1)
