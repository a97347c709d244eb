"""Margins for a figure with one pair of axes, from the size of its words.

matplotlib's own layout finds them by drawing everything in advance, which doubles the work.
"""

from functools import lru_cache

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FixedLocator

_EDGE, _GAP, _TICK = 3, 4, 6  # In points, like all lengths here.
_LINE = 1.25  # The height of a line, in font sizes.


def fit_margins(figure: Figure, font_size: float) -> None:
    """Makes room for tick labels, axis labels, a legend above, and notes to the right."""
    (ax,) = figure.axes
    width, height = figure.get_size_inches() * 72
    line = _LINE * font_size
    across = _widths(ax.xaxis, font_size) or [0.0]
    upright = any(tick.label1.get_rotation() for tick in ax.xaxis.majorTicks[:1])
    below = _TICK + (max(across) if upright else line) + _GAP
    beside = _TICK + max(_widths(ax.yaxis, font_size), default=0) + _GAP
    notes = [
        line if text.get_rotation() else _width(text.get_text(), font_size)
        for text in ax.texts
        if text.get_in_layout() and text.get_position()[0] > 1
    ]
    legend = ax.get_legend()
    rows = 0 if legend is None else 1.3 + bool(legend.get_title().get_text())
    left, bottom = _EDGE + beside + line * bool(ax.get_ylabel()), _EDGE + below + line
    right = _EDGE + max(0 if upright else across[-1] / 2, max(notes, default=-_TICK) + _TICK)
    top = _EDGE + max(rows, 0.5) * line
    inner_width, inner_height = width - left - right, height - bottom - top
    figure.set_layout_engine(None)
    ax.set_position((left / width, bottom / height, inner_width / width, inner_height / height))
    overhang = _width(ax.get_xlabel(), font_size) / 2 + _EDGE - right
    ax.xaxis.set_label_coords(min(0.5, 1 - overhang / inner_width), -below / inner_height)
    ax.yaxis.set_label_coords(-beside / inner_width, 0.5)


def _widths(axis: Axis, font_size: float) -> list[float]:
    """Of the tick labels, which are fixed here so that resizing the axes cannot change them."""
    places = list(axis.get_majorticklocs())
    axis.set_major_locator(FixedLocator(places))
    labels = axis.get_major_formatter().format_ticks(places)
    return [_width(label, font_size) for label in labels]


@lru_cache(maxsize=1024)
def _width(text: str, font_size: float) -> float:
    """A character that our font lacks, as in Chinese, is given as much room as a line's height."""
    font, widths = FontProperties(size=font_size), []
    for line in text.split("\n"):
        known = "".join(letter for letter in line if letter < "\u2e80")
        measured = text_to_path.get_text_width_height_descent(known, font, ismath=False)[0]
        widths.append(measured + _LINE * font_size * (len(line) - len(known)))
    return max(widths)
