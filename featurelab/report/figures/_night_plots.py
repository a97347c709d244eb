"""Figures of scored against predicted nights."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from featurelab._arrays import Floats
from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.report._style import BLUE, FAINT, GREY, INK, VERMILION, runs, stretches
from featurelab.report.figures._canvas import FONT_SIZE, canvas, label_axes, legend_above
from featurelab.scores.contrasts import AGREEMENT_DEVIATIONS
from featurelab.stages import STAGES, class_names, top_down

_SCHEMES = [class_names(n) for n in (5, 6, 4, 3, 2)]


def plot_hypnogram(
    stages: Iterable[str | None],
    *,
    predicted: Iterable[str | None] | None = None,
    classes: Sequence[str] | None = None,
    epoch_length: float = 30,
    ax: Axes | None = None,
) -> Figure:
    """Draw a night's stages, and optionally another hypnogram of it below.

    Parameters
    ----------
    stages : sequence of str
        The stage name of each epoch in turn, with None or NaN where it is unscored.
    predicted : sequence of str, optional
        A second hypnogram of the same epochs. Those that differ are marked between the two.
    classes : sequence of str, optional
        The stages that get a row. By default those of the scheme that fits the names.
    epoch_length : float
        In seconds.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from featurelab.report import plot_hypnogram
    >>> figure = plot_hypnogram(["W", "N1", "N2", None], predicted=["W", "N2", "N2", "N3"])
    """
    nights = [_names(night) for night in (stages, predicted) if night is not None]
    if not nights or not nights[0]:
        raise FeaturelabError("stages is empty. Give one stage name for each epoch.")
    if len(nights[0]) != len(nights[-1]):
        raise FeaturelabError(
            f"stages has {len(nights[0])} epochs and predicted {len(nights[1])}. They must match."
        )
    if not epoch_length > 0:
        raise FeaturelabError(f"epoch_length is {epoch_length}. Give a number of seconds above 0.")
    rows = top_down(_classes({name for night in nights for name in night if name}, classes))
    figure, ax = canvas(ax, 1.3 + 0.7 * len(nights))
    hours = np.arange(len(nights[0]) + 1) * epoch_length / 3600
    levels = [np.array([rows.index(name) if name else -1 for name in night]) for night in nights]
    offset = len(rows) + 1
    for number, (level, colour) in enumerate(zip(levels, (INK, BLUE), strict=False)):
        starts, stops = runs(level)
        heights = np.where(level < 0, np.nan, level + number * offset)[starts]
        ax.plot(hours[np.c_[starts, stops].ravel()], heights.repeat(2), color=colour, lw=0.7)
    ticks = [number * offset + row for number in range(len(nights)) for row in range(len(rows))]
    labels = rows * len(nights)
    if predicted is not None:
        differs = (levels[0] != levels[1]) & (np.minimum(*levels) >= 0)
        ends = hours[np.array(stretches(differs), int).reshape(-1, 2)]
        broken = np.c_[ends, np.full(len(ends), np.nan)].ravel()
        strip = np.full(len(broken), len(rows))
        ax.plot(broken, strip, color=VERMILION, lw=6, solid_capstyle="butt", snap=False)
        ticks, labels = [*ticks, len(rows)], [*labels, "differ"]
        for text, height, colour in (("Scored", 0.78, INK), ("Predicted", 0.22, BLUE)):
            style: dict[str, Any] = {"rotation": 270, "size": FONT_SIZE, "color": colour}
            ax.text(1.01, height, text, transform=ax.transAxes, va="center", **style)
    ax.set_yticks(ticks, labels)
    ax.set(xlim=(0, hours[-1]), ylim=(max(ticks) + 0.6, -0.6))
    label_axes(ax, "Time (h)")
    return figure


def plot_sleep_time_errors(scored: Floats, predicted: Floats) -> Figure:
    """A Bland-Altman plot of each night's total sleep time, in minutes."""
    figure, ax = canvas(None, 2.7)
    errors = predicted - scored
    ax.axhline(0, color=FAINT)
    ax.plot((scored + predicted) / 2, errors, "o", color=BLUE, ms=3.5, alpha=0.8, label="night")
    ax.axhline(errors.mean(), color=INK, lw=1, label="mean")
    reach = AGREEMENT_DEVIATIONS * errors.std(ddof=1)
    for side, label in ((1, "limits of agreement"), (-1, None)):
        ax.axhline(errors.mean() + side * reach, color=GREY, ls="--", lw=1, label=label)
    ax.margins(y=0.1)
    label_axes(ax, "Total sleep time, mean of both (min)", "Predicted minus scored (min)")
    legend_above(ax)
    return figure


def _names(stages: Iterable[Any]) -> list[str | None]:
    names = []
    for stage in stages:
        if isinstance(stage, int | float | np.number) and np.isfinite(stage):
            raise unknown_choice("stage", int(stage), STAGES)
        names.append(stage if isinstance(stage, str) else None)
    return names


def _classes(names: set[str], given: Sequence[str] | None) -> Sequence[str]:
    closest = min(_SCHEMES, key=lambda scheme: len(names.difference(scheme)))
    classes = closest if given is None else given
    if unknown := names.difference(classes):
        raise unknown_choice("stage", min(unknown), classes)
    return classes
