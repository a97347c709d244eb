"""The figures of the report, for notebooks and papers.

Each function returns a matplotlib `Figure`: a new one, or that of the `ax` it was given to draw on.
`metrics` is `Evaluation.metrics`, or the contents of metrics.json. `method` names one of its
methods, and may be left out when there is only one. Where folds are drawn one by one, the
first ten are; means cover them all.
"""

from typing import TYPE_CHECKING

from featurelab._lazy import lazy_attributes

if TYPE_CHECKING:
    from featurelab.report._metrics import leading, marked_name, one_row_each, ranking
    from featurelab.report.comparison._exports import comparison_files
    from featurelab.report.comparison._page import Additions, write_comparison
    from featurelab.report.comparison._verdict import verdict
    from featurelab.report.figures._agreement_plots import plot_confusion
    from featurelab.report.figures._epoch_plots import plot_local_pattern, plot_spectrogram_image
    from featurelab.report.figures._learned_plots import (
        plot_importances,
        plot_learning_curve,
        plot_selection,
        plot_vote,
    )
    from featurelab.report.figures._night_plots import plot_hypnogram
    from featurelab.report.figures._score_plots import plot_cost, plot_leaderboard

__all__ = [
    "plot_confusion",
    "plot_cost",
    "plot_hypnogram",
    "plot_importances",
    "plot_leaderboard",
    "plot_learning_curve",
    "plot_local_pattern",
    "plot_selection",
    "plot_spectrogram_image",
    "plot_vote",
]
__getattr__, __dir__ = lazy_attributes(
    __name__,
    {
        "_metrics": ["leading", "marked_name", "one_row_each", "ranking"],
        "comparison._exports": ["comparison_files"],
        "comparison._page": ["Additions", "write_comparison"],
        "comparison._verdict": ["verdict"],
        "figures._agreement_plots": ["plot_confusion"],
        "figures._epoch_plots": ["plot_local_pattern", "plot_spectrogram_image"],
        "figures._learned_plots": [
            "plot_importances",
            "plot_learning_curve",
            "plot_selection",
            "plot_vote",
        ],
        "figures._night_plots": ["plot_hypnogram"],
        "figures._score_plots": ["plot_cost", "plot_leaderboard"],
    },
)
