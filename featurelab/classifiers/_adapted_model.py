"""A blend with corrections to its logits: one for a lab, and one for each known person.

It needs only NumPy. The fields of these classes, and the constants, are part of the model format.
"""

import hashlib
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from featurelab._arrays import Floats, Integers
from featurelab.classifiers._blend import Blend
from featurelab.classifiers._context import by_stretch, mean_around
from featurelab.classifiers._description import Description
from featurelab.classifiers._forest import log_softmax

_LEAST_CHANCE = 4e-5
_OUTLIER = 3  # In standard deviations.
# What makes two epochs look different: their values, the means of those by half-life in epochs,
# how restless they are, and the blend's probabilities.
_OWN_VALUES, _RUNNING_MEANS, _UNREST, _CHANCES = 0.16, {1.5: 0.5, 8: 0.2, 30: 0.3}, 0.8, 0.4
# The variance of an error that is shared by...
_ALL_EPOCHS, _LOOKALIKES, _GRADIENT = 0.3, 2.3, 0.7


@dataclass(frozen=True)
class Correction:
    """A Gaussian process's mean, given some scored epochs."""

    looks: Floats  # (n_scored, n_looks)
    weights: Floats  # (n_scored, n_classes)

    def __call__(self, looks: Floats) -> Floats:
        return shared_error(looks, self.looks) @ self.weights


@dataclass(frozen=True)
class NightView:
    """What is known of a night before any correction."""

    blend: Blend
    leads: Integers  # (n_leads, the blend's columns): their places in a night, or -1 if absent
    merging: Floats  # (the blend's classes, n_classes)
    description: Description
    components: Floats  # (n_values, n_components)

    def __call__(self, night: Floats, epochs: Integers) -> tuple[Floats, Floats]:
        """The blend's logits, and the epochs' looks."""
        padded = np.pad(night, ((0, 0), (0, 1)), constant_values=np.nan)
        each = [self.blend.probabilities(padded[:, lead], epochs) for lead in self.leads]
        chances = np.mean(each, axis=0) @ self.merging
        values = standardised(self.description(night)) @ self.components

        def in_context(part: Floats) -> Floats:
            unrest = mean_around(np.abs(np.diff(part, axis=0, prepend=part[:1])), 3)
            means = [mean_around(part, half) * own**0.5 for half, own in _RUNNING_MEANS.items()]
            return np.hstack([part * _OWN_VALUES**0.5, *means, unrest * _UNREST**0.5])

        looks = [by_stretch(in_context, values, epochs), np.sqrt(_CHANCES * chances)]
        return np.log(chances + _LEAST_CHANCE), np.hstack(looks, dtype=np.float32)


@dataclass(frozen=True)
class AdaptedModel:
    view: NightView
    trust: float  # In the blend's logits.
    corrections: list[Correction]  # Those that apply to anybody.
    people: dict[str, Correction]  # By `person_key`.

    def for_subject(self, name: str) -> Self:
        own = self.people.get(person_key(name))
        return replace(self, corrections=[*self.corrections, own], people={}) if own else self

    def probabilities(self, night: Floats, epochs: Integers) -> Floats:
        """(n_epochs, n_columns) and their ascending numbers -> (n_epochs, n_classes)."""
        logits, looks = self.view(night, epochs)
        shift = sum(correction(looks) for correction in self.corrections)
        return np.exp(log_softmax(self.trust * logits + shift))

    def unusual_values(self, night: Floats) -> list[str]:
        """None, since what is unusual to the blend may be just what this was adapted to."""
        return []


def person_key(name: str) -> str:
    """Models get passed on, so they do not list names."""
    return hashlib.sha256(name.encode(errors="replace")).hexdigest()[:16]


def shared_error(looks: Floats, others: Floats) -> Floats:
    """The covariance of the blend's errors: (len(looks), len(others))."""
    products = looks @ others.T
    squared = (looks**2).sum(axis=1)[:, None] + (others**2).sum(axis=1) - 2 * products
    return _ALL_EPOCHS + _LOOKALIKES * np.exp(-squared) + _GRADIENT * products


def standardised(features: Floats) -> Floats:
    """Within a night, and at least one column. An unknown value is the night's mean."""
    if not features.size:
        return np.zeros((len(features), 1))
    known = np.ma.masked_invalid(features.astype(float))
    scaled = ((known - known.mean(axis=0)) / known.std(axis=0)).filled(0)
    return scaled.clip(-_OUTLIER, _OUTLIER)
