"""The geometric mean of several night models, each of which reads some of a table's columns."""

from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.classifiers._forest import log_softmax
from featurelab.classifiers._night_model import NightModel

_LEAST_CHANCE = 1e-6


@dataclass(frozen=True)
class Blend:
    """A member is left out of a night in which its columns of some family are all NaN."""

    members: list[NightModel]
    columns: list[Integers]  # Those that each member reads.
    families: Integers  # A number for each column's family.
    sharpening: float = 0  # A mean of n members is too timid, and is raised to n to this power.

    def members_for(self, held: Mask) -> list[tuple[NightModel, Integers]]:
        """Those that can work from the `held` columns, each with the columns that it reads."""
        present = np.isin(self.families, self.families[held])
        pairs = zip(self.members, self.columns, strict=True)
        return [(member, columns) for member, columns in pairs if present[columns].all()]

    def probabilities(self, night: Floats, epochs: Integers) -> Floats:
        """(n_epochs, n_columns) and their ascending numbers -> (n_epochs, n_classes)."""
        each = [member.probabilities(night[:, own], epochs) for member, own in self._for(night)]
        logs = np.log(np.maximum(each, _LEAST_CHANCE)).mean(axis=0)
        return np.exp(log_softmax(logs * len(each) ** self.sharpening))

    def unusual_values(self, night: Floats) -> list[str]:
        each = (member.unusual_values(night[:, own]) for member, own in self._for(night))
        return list(dict.fromkeys(name for names in each for name in names))

    def _for(self, night: Floats) -> list[tuple[NightModel, Integers]]:
        usable = self.members_for(np.asarray(~np.isnan(night).all(axis=0)))
        return usable or list(zip(self.members, self.columns, strict=True))
