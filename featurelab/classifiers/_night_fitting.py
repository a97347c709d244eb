"""Fitting the two passes of a NightModel."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from featurelab._arrays import Array, Floats, Integers
from featurelab._progress import track
from featurelab._splits import inner_splits
from featurelab._threads import thread_map
from featurelab.classifiers._context_network import ContextNetwork, network_inputs
from featurelab.classifiers._context_training import Piece, Schedule, fit_network, random_window
from featurelab.classifiers._description import Description
from featurelab.classifiers._forest import Boosting, log_softmax
from featurelab.classifiers._night_model import VALUE_BLOCKS, NightModel, second_inputs
from featurelab.classifiers._smoothing import learn_transitions, smooth
from featurelab.labels import UNLABELLED

_REFERENCE_EPOCHS = 128
_MIX_SPREAD = 0.7  # Of the log of each stage's weight in a night's quantiles.
_OFFSET_SPREAD = 0.7  # As a share of the spread between nights.
_SHARPNESSES = np.linspace(0.3, 1, 15)


class LabelledNight(NamedTuple):
    values: Floats  # As its Description gives them.
    epochs: Integers
    classes: Integers  # UNLABELLED for an epoch that is only context.
    subjects: Integers


def remixed_pieces(nights: Sequence[LabelledNight], random: np.random.Generator) -> Iterator[Piece]:
    """Pieces as they would be in a night with another mix of stages, and in another sleeper.

    So the network cannot rely on how much wake a recording holds, which trimming decides.
    """
    medians = np.array([np.median(night.values, axis=0) for night in nights])
    offsets = _OFFSET_SPREAD * (medians - medians.mean(axis=0)) / len(nights) ** 0.5
    ends = np.cumsum([len(night.epochs) for night in nights])
    n_kinds = max(night.classes.max() for night in nights) + 2
    while True:
        values, epochs, classes, _ = nights[ends.searchsorted(random.integers(ends[-1]), "right")]
        mass = random.lognormal(0, _MIX_SPREAD, n_kinds)[classes].cumsum()
        even = (np.arange(_REFERENCE_EPOCHS) + random.random()) / _REFERENCE_EPOCHS
        rows = random_window(len(epochs), random)
        inputs = network_inputs(values[rows], values[mass.searchsorted(even * mass[-1])], len(mass))
        inputs[:, : values.shape[1]] += random.normal(size=len(nights)) @ offsets
        weights = (classes[rows] != UNLABELLED).astype(np.float32)
        yield Piece(inputs, classes[rows], weights, epochs[rows] - epochs[rows - 1] > 1)


@dataclass(frozen=True)
class NightFitter:
    n_classes: int
    n_networks: int
    schedule: Schedule
    boosting: Boosting
    smoothing: float = 0
    pieces: Callable[[Sequence[LabelledNight], np.random.Generator], Iterator[Piece]] = (
        remixed_pieces
    )

    def fit(
        self, description: Description, nights: list[LabelledNight], random: np.random.Generator
    ) -> tuple[NightModel, Floats]:
        """The model, and the gain of its trees from each of the description's values."""
        classes = np.concatenate([night.classes for night in nights])
        networks, chances = self._first_pass(nights, random)
        means, covariance = _class_geometry(nights, self.n_classes)
        sample = self.boosting.sample(classes != UNLABELLED, random)
        inputs, done = np.empty((0, 0), np.float32), 0
        for night, first, kept in zip(nights, chances, _by_night(sample, nights), strict=True):
            part = second_inputs(night.values, night.epochs, first, means, covariance)[kept]
            if not done:  # Only now is the width known.
                inputs = np.empty((sample.sum(), part.shape[1]), np.float32)
            inputs[done : done + len(part)] = part
            done += len(part)
        forest, gains = self.boosting.fit(inputs, classes[sample], self.n_classes, random)

        transitions = None
        if self.smoothing:
            sequences = [(night.classes, night.epochs) for night in nights]
            transitions = learn_transitions(sequences, self.n_classes, self.smoothing)
            chances = [
                smooth(c, n.epochs, transitions) for c, n in zip(chances, nights, strict=True)
            ]
        medians = [np.median(night.values, axis=0) for night in nights]
        usual = np.percentile(medians, [0.5, 99.5], axis=0)
        sharpness = best_sharpness(np.concatenate(chances), classes)
        model = NightModel(
            description, networks, means, covariance, forest, transitions, usual, sharpness
        )
        return model, gains[: VALUE_BLOCKS * means.shape[1]].reshape(VALUE_BLOCKS, -1).sum(axis=0)

    def _first_pass(
        self, nights: list[LabelledNight], random: np.random.Generator
    ) -> tuple[list[ContextNetwork], list[Floats]]:
        """The networks, and each night's probabilities from those that did not learn from it.

        The second pass must learn from the kind of mistakes that the first makes on strangers.
        """
        classes = np.concatenate([night.classes for night in nights])
        subjects = np.concatenate([night.subjects for night in nights])
        splits = inner_splits(self.n_networks, classes + 1, subjects)
        chances = _by_night(np.empty((len(classes), self.n_classes)), nights)

        def fit_without(task: tuple[Integers, np.random.Generator]) -> ContextNetwork:
            held_out = np.isin(np.arange(len(classes)), task[0])
            shown = np.where(held_out, UNLABELLED, classes)
            labels = _by_night(shown if (shown != UNLABELLED).any() else classes, nights)
            training = [
                night._replace(classes=own)
                for night, own in zip(nights, labels, strict=True)
                if (own != UNLABELLED).any()
            ]
            pieces = self.pieces(training, task[1])
            network = fit_network(pieces, self.n_classes, self.schedule, task[1])
            for night, out, rows in zip(nights, chances, _by_night(held_out, nights), strict=True):
                if rows.any():
                    out[rows] = np.exp(network.log_probabilities(night.values, night.epochs)[rows])
            return network

        tasks = zip((test for _, test in splits), random.spawn(len(splits)), strict=True)
        networks = thread_map(fit_without, tasks, self.boosting.threads)
        return list(track(networks, "First pass", total=len(splits))), chances


def best_sharpness(chances: Floats, classes: Integers) -> float:
    """The power, at most 1, at which held-out probabilities have the least cross-entropy."""
    rows = np.flatnonzero(classes != UNLABELLED)
    logs = np.log(chances[rows] + 1e-12)
    fits = [log_softmax(s * logs)[np.arange(len(rows)), classes[rows]].sum() for s in _SHARPNESSES]
    return float(_SHARPNESSES[np.argmax(fits)])


def _by_night(rows: Array, nights: Sequence[LabelledNight]) -> list[Array]:
    return np.split(rows, np.cumsum([len(night.epochs) for night in nights[:-1]], dtype=int))


def _class_geometry(nights: Sequence[LabelledNight], n_classes: int) -> tuple[Floats, Floats]:
    """Each class's mean, and the covariance within a class and a night."""
    width = nights[0].values.shape[1]
    sums, counts, scatter = (
        np.zeros((n_classes, width)),
        np.zeros(n_classes),
        np.zeros((width,) * 2),
    )
    for night in nights:
        for label in np.setdiff1d(night.classes, UNLABELLED):
            alike = night.values[night.classes == label].astype(float)
            sums[label] += alike.sum(axis=0)
            counts[label] += len(alike)
            deviations = alike - alike.mean(axis=0)
            scatter += deviations.T @ deviations
    return sums / counts[:, None], scatter / counts.sum()
