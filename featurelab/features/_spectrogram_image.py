"""An epoch's spectrogram as a small colour image."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from featurelab._arrays import Array, Floats
from featurelab._jit import kernel
from featurelab.errors import unknown_choice

_SIDE = 50
_FLOOR = 1e-12  # Of the epoch's largest magnitude, so that the image does not depend on the gain.


def spectrogram_images(epochs: Floats, window: int, colormap: str) -> Array:
    """(n_epochs, n_samples) -> 8-bit (n_epochs, 3, 50, 50), the lowest frequency in row 0."""
    frames = sliding_window_view(epochs, window, axis=1)[:, :: window // 2]
    magnitude = np.abs(np.fft.rfft(frames * np.hamming(window)))
    floor = np.maximum(_FLOOR * magnitude.max(axis=(1, 2), keepdims=True), 1e-300)
    images = np.empty((len(epochs), 3, _SIDE, _SIDE), np.uint8)
    _paint(np.log(np.maximum(magnitude, floor, out=magnitude)), color_table(colormap), images)
    return images


def color_table(name: str) -> Array:
    """(256, 3) bytes."""
    from matplotlib import colormaps

    if not isinstance(name, str) or name not in colormaps:
        raise unknown_choice("colour map", name, [n for n in colormaps if not n.endswith("_r")])
    return _color_table(name)


@cache
def _color_table(name: str) -> Array:
    from matplotlib import colormaps

    return np.rint(255 * colormaps[name](np.linspace(0, 1, 256))[:, :3]).astype(np.uint8)


@kernel
def _paint(spectra: Floats, colors: Array, images: Array) -> None:
    """Resize each of spectra (n_epochs, n_frames, n_bins) bilinearly, scale it and colour it."""
    _, n_frames, n_bins = spectra.shape
    rows = np.empty((_SIDE, n_frames))
    small = np.empty((_SIDE, _SIDE))
    bins, bin_shares = _between(n_bins)
    frames, frame_shares = _between(n_frames)
    for epoch in range(len(spectra)):
        for y in range(_SIDE):
            for t in range(n_frames):
                before, after = spectra[epoch, t, bins[y, 0]], spectra[epoch, t, bins[y, 1]]
                rows[y, t] = before + bin_shares[y] * (after - before)
        low, high = rows[0, 0], rows[0, 0]
        for y in range(_SIDE):
            for x in range(_SIDE):
                before, after = rows[y, frames[x, 0]], rows[y, frames[x, 1]]
                small[y, x] = before + frame_shares[x] * (after - before)
                low, high = min(low, small[y, x]), max(high, small[y, x])
        scale = 256 / (high - low) if high > low else 0.0
        for y in range(_SIDE):
            for x in range(_SIDE):
                level = np.uint8(min(max((small[y, x] - low) * scale, 0.0), 255.0))
                for channel in range(3):
                    images[epoch, channel, y, x] = colors[level, channel]


@kernel
def _between(length: int) -> tuple[Array, Floats]:
    """For each pixel along a side: the two samples around it, and the second one's share."""
    samples, shares = np.empty((_SIDE, 2), np.uint32), np.empty(_SIDE)
    for pixel in range(_SIDE):
        before, remainder = divmod(pixel * (length - 1), _SIDE - 1)
        samples[pixel, 0], samples[pixel, 1] = before, min(before + 1, length - 1)
        shares[pixel] = remainder / (_SIDE - 1)
    return samples, shares
