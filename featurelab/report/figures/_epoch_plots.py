"""Figures of what the papers' transforms make of one epoch."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from featurelab import features
from featurelab._arrays import Floats
from featurelab.errors import FeaturelabError
from featurelab.report._style import BLUE, INK
from featurelab.report.figures._canvas import FONT_SIZE, canvas, label_axes

_SIGNAL_BAND = (290, 545)  # Where the signal goes, above the codes from 0 to 255.


def plot_spectrogram_image(
    epoch: ArrayLike,
    *,
    sampling_frequency: float = 100,
    window: int = 256,
    colormap: str = "viridis",
    ax: Axes | None = None,
) -> Figure:
    """Draw the 50 x 50 colour image of an epoch, from which the MILBP features are computed.

    Parameters
    ----------
    epoch : array of shape (n_samples,)
        One epoch of one channel.
    sampling_frequency : float
        In Hz. It only labels the axes.
    window : int
        The samples in each frame of the spectrogram.
    colormap : str
        The name of a matplotlib colour map.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.report import plot_spectrogram_image
    >>> figure = plot_spectrogram_image(np.random.default_rng(0).normal(size=3000))
    """
    samples = _one_epoch(epoch, sampling_frequency)
    if not isinstance(window, int | np.integer) or not 4 <= window <= len(samples):
        raise FeaturelabError(f"window is {window!r}. Give 4 to {len(samples)} samples.")
    (image,) = features.spectrogram_images(samples[None], window, colormap)
    figure, ax = canvas(ax)
    centres = window / 2 + np.arange(0, len(samples) - window + 1, window // 2)
    first, last = (centres[[0, -1]] + [-0.5, 0.5]) / sampling_frequency
    extent = (first, last, 0, sampling_frequency / 2)
    ax.imshow(
        image.transpose(1, 2, 0), origin="lower", extent=extent, aspect="auto", interpolation="none"
    )
    label_axes(ax, "Time (s)", "Frequency (Hz)")
    return figure


def plot_local_pattern(
    epoch: ArrayLike, kind: str = "lbp", *, sampling_frequency: float = 100, ax: Axes | None = None
) -> Figure:
    """Draw an epoch above its local pattern transform, which is what EpochNet reads.

    Parameters
    ----------
    epoch : array of shape (n_samples,)
        One epoch of one channel, or a few seconds of it to see single codes.
    kind : "lbp", "lndp", "lgp" or "lngp"
        The transform, as in `featurelab.features.local_pattern`.
    sampling_frequency : float
        In Hz. It only labels the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default in a new figure.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> import numpy as np
    >>> from featurelab.report import plot_local_pattern
    >>> figure = plot_local_pattern(np.sin(np.arange(300) / 8), "lndp")
    """
    samples = _one_epoch(epoch, sampling_frequency)
    codes, seconds = (
        features.local_pattern(samples, kind),
        np.arange(len(samples)) / sampling_frequency,
    )
    figure, ax = canvas(ax)
    low, high = samples.min(), samples.max()
    ax.plot(seconds, np.interp(samples, (low, high), _SIGNAL_BAND), color=INK, lw=0.5)
    ax.plot(seconds, codes, color=BLUE, lw=0.4, drawstyle="steps-mid")
    ax.set_yticks([0, 128, 255, *_SIGNAL_BAND], ["0", "128", "255", f"{low:.3g}", f"{high:.3g}"])
    for text, height, colour in (("Signal", 0.75, INK), (f"{kind.upper()} code", 0.25, BLUE)):
        place = {"transform": ax.transAxes, "va": "center", "rotation": 270}
        ax.text(1.01, height, text, size=FONT_SIZE, color=colour).set(**place)
    ax.margins(x=0)
    label_axes(ax, "Time (s)")
    return figure


def _one_epoch(epoch: ArrayLike, sampling_frequency: float) -> Floats:
    try:
        samples = np.atleast_1d(np.asarray(epoch, np.float64).squeeze())
    except (TypeError, ValueError) as error:
        raise FeaturelabError("epoch is not an array of numbers. Give its samples.") from error
    if samples.ndim != 1 or len(samples) < 2 or not np.isfinite(samples).all():
        raise FeaturelabError(
            f"epoch has the shape {samples.shape}. Give one channel's samples, all of them finite."
        )
    if not sampling_frequency > 0:
        raise FeaturelabError(f"sampling_frequency is {sampling_frequency}. Give a rate in Hz.")
    return samples
