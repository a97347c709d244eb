"""Classifiers, as scikit-learn estimators."""

from typing import TYPE_CHECKING

from featurelab._lazy import lazy_attributes

if TYPE_CHECKING:
    from featurelab.classifiers._context_boost import ContextBoost
    from featurelab.classifiers._svm import CubicSVM
    from featurelab.classifiers._voting import GeneticVoting

__all__ = ["ContextBoost", "CubicSVM", "GeneticVoting"]
__getattr__, __dir__ = lazy_attributes(
    __name__, {"ContextBoost": "_context_boost", "CubicSVM": "_svm", "GeneticVoting": "_voting"}
)
