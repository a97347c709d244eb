"""The geometric mean of several night models, each of which reads some of a table's columns."""

from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Integers, Mask
from featurelab.classifiers._forest import log_softmax
from featurelab.classifiers._night_model import NightModel

_LEAST_CHANCE = 1e-6
_EPOCHS_OF_A_WHOLE_NIGHT = 360


@dataclass(frozen=True)
class Blend:
    """A member is left out of a night in which its columns of some family are all NaN.

    Reserves then take its place, but only in a whole night, which is all that they have seen.
    """

    members: list[NightModel]
    columns: list[Integers]  # Those that each member reads.
    families: Integers  # A number for each column's family.
    sharpening: float = 0  # A mean of n members is too timid, and is raised to n to this power.
    n_reserves: int = 0  # They are the last of the members.

    def members_for(self, held: Mask, reserves: bool = False) -> list[tuple[NightModel, Integers]]:
        """Those that can work from the `held` columns, each with the columns that it reads."""
        present = np.isin(self.families, self.families[held])
        pairs = list(zip(self.members, self.columns, strict=True))
        if present.all() or not reserves:
            pairs = pairs[: len(pairs) - self.n_reserves]
        return [(member, columns) for member, columns in pairs if present[columns].all()]

    def probabilities(self, night: Floats, epochs: Integers) -> Floats:
        """(n_epochs, n_columns) and their ascending numbers -> (n_epochs, n_classes)."""
        members = self._for(night, reserves=len(night) >= _EPOCHS_OF_A_WHOLE_NIGHT)
        each = [member.probabilities(night[:, own], epochs) for member, own in members]
        logs = np.log(np.maximum(each, _LEAST_CHANCE)).mean(axis=0)
        return np.exp(log_softmax(logs * len(each) ** self.sharpening))

    def unusual_values(self, night: Floats) -> list[str]:
        each = (member.unusual_values(night[:, own]) for member, own in self._for(night))
        return list(dict.fromkeys(name for names in each for name in names))

    def _for(self, night: Floats, reserves: bool = False) -> list[tuple[NightModel, Integers]]:
        held = np.asarray(~np.isnan(night).all(axis=0))
        return self.members_for(held, reserves) or self.members_for(np.ones_like(held))
