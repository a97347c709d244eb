"""The figures of the report, for notebooks and papers.

Each function returns a matplotlib `Figure`: a new one, or that of the `ax` it was given to draw on.
`metrics` is `Evaluation.metrics`, or the contents of metrics.json. `method` names one of its
methods, and may be left out when there is only one. Where folds are drawn one by one, the
first ten are; means cover them all.
"""

from typing import TYPE_CHECKING

from featurelab._lazy import lazy_attributes

if TYPE_CHECKING:
    from featurelab.report._learned_plots import (
        plot_importances,
        plot_learning_curve,
        plot_selection,
        plot_vote,
    )
    from featurelab.report._night_plots import plot_hypnogram
    from featurelab.report._score_plots import plot_confusion, plot_cost, plot_leaderboard

__all__ = [
    "plot_confusion",
    "plot_cost",
    "plot_hypnogram",
    "plot_importances",
    "plot_leaderboard",
    "plot_learning_curve",
    "plot_selection",
    "plot_vote",
]

__getattr__, __dir__ = lazy_attributes(
    __name__,
    {
        "plot_confusion": "_score_plots",
        "plot_cost": "_score_plots",
        "plot_hypnogram": "_night_plots",
        "plot_importances": "_learned_plots",
        "plot_leaderboard": "_score_plots",
        "plot_learning_curve": "_learned_plots",
        "plot_selection": "_learned_plots",
        "plot_vote": "_learned_plots",
    },
)
