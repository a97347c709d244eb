"""Figures of how well methods agree with the scorer."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.report._metrics import Metrics, ranking, result_of
from featurelab.report._style import BLUE, FAINT, GREY, INK, VERMILION
from featurelab.report._wording import MISSING, SCORES, decimal
from featurelab.report.figures._canvas import (
    FONT_SIZE,
    canvas,
    height_for,
    label_axes,
    legend_above,
    literal,
    name_rows,
)

_KINDS = {"shallow": (BLUE, "o"), "deep": (VERMILION, "s")}
_COSTS = {
    "extraction_s": "Extraction time (s)",
    "training_s": "Training time per fold (s)",
    "prediction_s": "Prediction time (s)",
    "model_bytes": "Model size (bytes)",
}
_SMALLEST_COST = 1e-3  # A logarithmic axis has no zero.
_MOST_NAMED_SUBJECTS = 20


def plot_leaderboard(metrics: Metrics, *, score: str = "kappa", ax: Axes | None = None) -> Figure:
    """Each method's `score` ("kappa", "accuracy" or "macro_f1") and 95 % interval, best first."""
    names = ranking(metrics, score)
    results = [metrics["methods"][name] for name in names]
    figure, ax = canvas(ax, height_for(len(names)))
    _plot_estimates(ax, results, score)
    shuffled = [result.get("shuffled", {}).get(score) for result in results]
    if any(value is not None for value in shuffled):
        values = np.array(shuffled, float)
        ax.plot(values, range(len(names)), "x", color=GREY, label="shuffled")
    for row, result in enumerate(results):
        text = MISSING if result[score] is None else decimal(result[score])
        place = ax.get_yaxis_transform()
        ax.text(1.02, row, text, transform=place, va="center", fontsize=FONT_SIZE, color=INK)
    name_rows(ax, names)
    ax.locator_params(axis="x", nbins=4)
    label_axes(ax, SCORES[score])
    _legend_if_needed(ax)
    return figure


def plot_cost(
    metrics: Metrics, *, score: str = "kappa", cost: str = "training_s", ax: Axes | None = None
) -> Figure:
    """`score` against `cost`: "extraction_s", "training_s", "prediction_s" or "model_bytes"."""
    if cost not in _COSTS:
        raise unknown_choice("cost", cost, _COSTS)
    names = [n for n in ranking(metrics, score) if metrics["methods"][n]["cost"][cost] is not None]
    if not names:
        raise FeaturelabError(f"{cost} was not measured for any method. Choose another cost.")
    results = [metrics["methods"][name] for name in names]
    costs = [max(result["cost"][cost], _SMALLEST_COST) for result in results]
    figure, ax = canvas(ax)
    _plot_estimates(ax, results, score, costs)
    ax.set(xscale="log", xlim=(min(costs) / 2.5, max(costs) * 2.5))
    ax.margins(y=0.12)
    low, high = ax.get_ylim()
    middle, height = np.sqrt(min(costs) * max(costs)), np.inf
    for name, result, x in zip(names, results, costs, strict=True):
        if result[score] is not None:
            # Names go down the ranking a line apart at least, so that none covers another.
            height = min(result[score], height - 0.06 * (high - low))
            side = 1 if x <= middle else -1
            ax.annotate(
                literal(name),
                (x, result[score]),
                (x * (2.5 * max(costs) / min(costs)) ** (0.04 * side), height),
                ha="left" if side > 0 else "right",
                va="center",
                fontsize=FONT_SIZE,
                color=INK,
                arrowprops={
                    "arrowstyle": "-",
                    "color": FAINT,
                    "shrinkB": 6,
                    "relpos": (side < 0, 0.5),
                },
            ).set_in_layout(False)
    ax.set_ylim(min(low, height - 0.06 * (high - low)), high)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if max(costs) < 99 * min(costs) else (1,)))
    ax.xaxis.set_minor_locator(NullLocator())
    ax.xaxis.set_major_formatter(lambda x, _: f"{x:,.10g}")
    label_axes(ax, f"{_COSTS[cost]}, log scale", SCORES[score])
    _legend_if_needed(ax)
    return figure


def plot_confusion(
    metrics: Metrics, method: str | None = None, *, ax: Axes | None = None
) -> Figure:
    """For each scored stage, the share and number of its epochs that went to each predicted one."""
    counts = np.array(result_of(metrics, method)["confusion"])
    classes, totals = metrics["protocol"]["classes"], counts.sum(axis=1)
    shares = counts / np.maximum(totals, 1)[:, None]
    figure, ax = canvas(ax)
    edges = np.arange(len(classes) + 1) - 0.5
    ax.pcolormesh(edges, edges, shares, cmap=colormaps["Blues"], vmin=0, vmax=1, ec="white")
    for (row, column), share in np.ndenumerate(shares):
        text = f"{share:.0%}\n{counts[row, column]:,}" if totals[row] else MISSING
        colour = "white" if share > 0.6 else INK if counts[row, column] else GREY
        ax.text(
            column, row, text, ha="center", va="center", size=7.5, color=colour, in_layout=False
        )
    ax.set_xticks(range(len(classes)), classes)
    ax.set_yticks(range(len(classes)), classes)
    ax.set_ylim(edges[-1], edges[0])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    label_axes(ax, "Predicted stage", "Scored stage")
    return figure


def plot_subjects(result: Metrics, score: str) -> Figure:
    """Each subject's score, lowest first, around the pooled one."""
    subjects = result["per_subject"].items()
    ordered = sorted((own[score], name) for name, own in subjects if own[score] is not None)
    figure, ax = canvas(None)
    ranks = range(1, len(ordered) + 1)
    size = 4.5 if len(ordered) < 50 else 2.5
    ax.plot(ranks, [value for value, _ in ordered], "o", color=BLUE, ms=size, label="subject")
    ax.axhline(result[score], color=GREY, ls="--", lw=1, label="all epochs pooled")
    if len(ordered) <= _MOST_NAMED_SUBJECTS and all(len(name) <= 10 for _, name in ordered):
        ax.set_xticks(ranks, [literal(name) for _, name in ordered], rotation=90)
    else:
        ax.locator_params(axis="x", integer=True)
    ax.grid(axis="y", color=FAINT)
    label_axes(ax, "Subjects, from lowest to highest", SCORES[score])
    legend_above(ax)
    return figure


def _plot_estimates(
    ax: Axes, results: Sequence[Metrics], score: str, costs: Sequence[float] | None = None
) -> None:
    """In rows, or upright at `costs`."""
    unlabelled = set(_KINDS)
    for row, result in enumerate(results):
        value, interval = result[score], result["intervals"][score]
        if value is None:
            continue
        kind = result["kind"]
        colour, marker = _KINDS[kind]
        point = (value, row) if costs is None else (costs[row], value)
        ax.plot(*point, marker, color=colour, ms=5.5, label=kind if kind in unlabelled else None)
        unlabelled.discard(kind)
        if interval:
            line = (interval, [row] * 2) if costs is None else ([costs[row]] * 2, interval)
            ax.plot(*line, color=colour, lw=1.3)


def _legend_if_needed(ax: Axes) -> None:
    if len(ax.get_legend_handles_labels()[1]) > 1:
        legend_above(ax)
