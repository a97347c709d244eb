"""Classifiers, as scikit-learn estimators."""

from typing import TYPE_CHECKING

from featurelab._lazy import lazy_attributes

if TYPE_CHECKING:
    from featurelab.classifiers._adapted_model import (
        AdaptedModel,
        Correction,
        NightView,
        person_key,
        shared_error,
        standardised,
    )
    from featurelab.classifiers._balanced import Oversampled
    from featurelab.classifiers._blend import Blend
    from featurelab.classifiers._catalog import SHALLOW, VOTERS, VOTING, Recipe, build, fill_in
    from featurelab.classifiers._context import scale_by_night, surroundings
    from featurelab.classifiers._context_boost import ContextBoost
    from featurelab.classifiers._context_network import ContextNetwork
    from featurelab.classifiers._description import Description, learn_description
    from featurelab.classifiers._forest import Forest
    from featurelab.classifiers._genetic import cost_matrix
    from featurelab.classifiers._hum import HumRepair
    from featurelab.classifiers._linear_context import LinearContext
    from featurelab.classifiers._night_model import NightModel
    from featurelab.classifiers._smo import LANES, TOLERANCE, bias, solve
    from featurelab.classifiers._smoothing import learn_transitions, smooth
    from featurelab.classifiers._svm import CubicSVM, standardization
    from featurelab.classifiers._voting import GeneticVoting

__all__ = ["ContextBoost", "CubicSVM", "GeneticVoting", "LinearContext"]
__getattr__, __dir__ = lazy_attributes(
    __name__,
    {
        "_adapted_model": [
            "AdaptedModel",
            "Correction",
            "NightView",
            "person_key",
            "shared_error",
            "standardised",
        ],
        "_balanced": ["Oversampled"],
        "_blend": ["Blend"],
        "_catalog": ["SHALLOW", "VOTERS", "VOTING", "Recipe", "build", "fill_in"],
        "_context": ["scale_by_night", "surroundings"],
        "_context_boost": ["ContextBoost"],
        "_context_network": ["ContextNetwork"],
        "_description": ["Description", "learn_description"],
        "_forest": ["Forest"],
        "_genetic": ["cost_matrix"],
        "_hum": ["HumRepair"],
        "_linear_context": ["LinearContext"],
        "_night_model": ["NightModel"],
        "_smo": ["LANES", "TOLERANCE", "bias", "solve"],
        "_smoothing": ["learn_transitions", "smooth"],
        "_svm": ["CubicSVM", "standardization"],
        "_voting": ["GeneticVoting"],
    },
)
