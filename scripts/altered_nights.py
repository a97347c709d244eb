"""Nights of Sleep-EDF as another electrode, amplifier or sleeper might give them.

There is no raw signal to filter, so the copies are made by changing the features. The move toward
the back of the head is real, in that it follows the same epoch's band powers at Pz-Oz.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from featurelab._arrays import Floats, Integers, Mask

W, N1, N2, N3, REM = range(5)
# A night's log powers: six wavelet levels, the five bands of `spectral` and the five of `bands`.
A5, D5, D4, D3, D2, D1, DELTA, THETA, ALPHA, BETA, GAMMA = range(11)
BANDS = slice(11, 16)
WELCH_DELTA, WELCH_THETA, WELCH_BETA = 11, 12, 15
# Where the power of each typically lies, and what each would hold of white noise.
LOG_HZ = np.log([0.8, 2.3, 4.5, 9, 17, 33, 1.2, 5.5, 10, 18, 36, 1.2, 5.5, 10, 13.5, 21])
WHITE = np.log([3120, 3120, 6200, 12500, 25000, 50000, 4, 4.5, 5.5, 17.5, 15.5, 3.5, 4, 4, 4, 14])
KNOTS_HZ = np.array([0.8, 2, 5, 10, 14, 20, 35])
FROM_BANDS = np.array([np.interp(LOG_HZ, LOG_HZ[BANDS], band) for band in np.eye(5)])


@dataclass(frozen=True)
class Night:
    subject: int
    stages: Integers  # -1 where unscored.
    powers: Floats  # (n_epochs, 16)
    entropies: Floats  # (n_epochs, 6), of the wavelet levels.
    toward_back: Floats  # (n_epochs, 5): the log band powers of Pz-Oz, less those of Fpz-Cz.

    def __getitem__(self, rows: Integers | Mask | slice) -> "Night":
        arrays = self.stages, self.powers, self.entropies, self.toward_back
        return Night(self.subject, *(array[rows].copy() for array in arrays))

    def columns(self) -> Floats:
        """The 20 of `spectral` and the 10 of `bands`. Those that no model reads are 1."""
        linear, ones = np.exp(self.powers), np.ones((len(self.stages), 5))
        spectral = [linear[:, :DELTA], self.entropies, linear[:, DELTA : GAMMA + 1], ones[:, :3]]
        return np.hstack([*spectral, self.powers[:, BANDS], ones])


def recordings(night: Night, unaltered: float, rng: np.random.Generator) -> Iterator[Night]:
    """One long recording or six short ones. `unaltered` is the chance of keeping the signal."""

    def elsewhere() -> Night:
        copy = night[:]
        if rng.random() > unaltered:
            for change in (other_derivation, other_sleeper, other_amplifier, low_pass):
                change(copy, rng)
        return copy

    if rng.random() < 0.7:  # The cassette nights have hours of wake out of bed, and a lab's do not.
        reach = np.ones(2 * rng.integers(10, 50) + 1)
        night = night[np.convolve(night.stages > W, reach, "same") > 0]
    if rng.random() < 0.5:
        yield untypical(elsewhere(), rng)
    else:
        for copy in (elsewhere() for _ in range(3)):
            yield from (short(copy, rng) for _ in range(2))


def short(night: Night, rng: np.random.Generator) -> Night:
    """From 20 to 150 minutes, at times joined from two parts of the night."""
    n_epochs = len(night.stages)
    length = min(int(40 * 7.5 ** rng.random()), n_epochs)
    starts = np.clip(rng.integers(n_epochs, size=2) - length // 2, 0, n_epochs - length)
    rows = starts[0] + np.arange(length)
    if rng.random() < 0.25:
        rows[length // 2 :] += starts[1] - starts[0]
    return night[rows]


def untypical(night: Night, rng: np.random.Generator) -> Night:
    kind = rng.choice(["whole", "no wake", "no REM", "long wake"], p=[0.77, 0.1, 0.05, 0.08])
    wake = np.flatnonzero(night.stages == W)
    if kind == "long wake" and len(wake) >= 20:
        before, after = (np.resize(wake, n) for n in rng.integers(0, 900, 2))
        longer = night[np.r_[before, np.arange(len(night.stages)), after]]
        # Most added epochs are context alone, or they would teach that wake is likely.
        added = np.r_[np.ones(len(before)), np.zeros(len(night.stages)), np.ones(len(after))]
        longer.stages[added * rng.random(len(added)) > 0.1] = -1
        return longer
    return night[night.stages != {"no wake": W, "no REM": REM}.get(kind, 5)]


def other_derivation(night: Night, rng: np.random.Generator) -> None:
    """An electrode between Fpz-Cz and Pz-Oz, where the traces of eye movements fade."""
    powers, entropies, distance = night.powers, night.entropies, rng.random()
    eyes = 0.7 * distance * np.array([1, 0.6, 0, 0, 1, 0])[night.stages, None]
    # Brief slow waves from the eyes raise a mean over the epoch, but not Welch's median.
    slow = [A5, D5, DELTA]
    excess = np.nan_to_num(powers[:, slow] - powers[:, [WELCH_DELTA]])
    powers[:, slow] -= eyes * np.maximum(excess - np.median(excess, axis=0), 0)
    even = np.percentile(entropies[:, :D3], 75, axis=0)
    entropies[:, :D3] += eyes * np.maximum(even - entropies[:, :D3], 0)
    powers += night.toward_back * np.clip(rng.normal(distance, 0.15, 5), 0, 1) @ FROM_BANDS


def other_sleeper(night: Night, rng: np.random.Generator) -> None:
    """Each stage looks a little different, with less muscle in wake, and more or less contrast."""
    powers = night.powers
    powers += (rng.normal(0, 0.12, (6, 5)) @ FROM_BANDS)[night.stages]
    if rng.random() < 0.7:
        muscle = np.maximum(powers - np.median(powers[night.stages > W], axis=0), 0)
        powers -= muscle * rng.uniform(0, 0.7) * _curve([10, 20, 33], [0, 0.8, 1])
        night.entropies[:, D3:] += rng.normal(0, [0.05, 0.12, 0.2])
    contrast = rng.normal(rng.normal(0, 0.1), 0.1, len(KNOTS_HZ))
    powers += (powers - powers.mean(axis=0)) * _curve(KNOTS_HZ, contrast)


def other_amplifier(night: Night, rng: np.random.Generator) -> None:
    """Another frequency response and high-pass, and at times a floor of noise."""
    powers = night.powers
    central = [-0.14, -0.1, 0, 0.2, 0.07, 0.14, 0]  # Less delta and more alpha than at Fpz-Cz.
    response = rng.normal(central, 0.36) + rng.normal(0, 0.45) * np.log(KNOTS_HZ / 6)
    response[0] += rng.normal(0, 0.7)
    powers += _curve(KNOTS_HZ, response) + rng.normal(0, [0.04] * 11 + [0.08] * 5)
    night.entropies[:] += rng.normal(0, 0.04, 6)
    if rng.random() < 0.3:
        floor = WHITE + np.median(powers[:, GAMMA]) - WHITE[GAMMA] + rng.uniform(-2, 0.7)
        floor[BANDS] += np.median(powers[:, WELCH_THETA] - powers[:, THETA])
        powers[:] = np.log(np.exp(powers) + np.exp(floor))


def low_pass(night: Night, rng: np.random.Generator) -> None:
    """In half the copies. One near 30 Hz leaves d1 with what leaks in from d2."""
    if rng.random() < 0.5:
        return
    powers, entropies, passed = night.powers, night.entropies, 10 ** rng.uniform(-2, -0.2)
    linear = np.exp(powers)
    kept, leak = passed * linear[:, D1], rng.uniform(0.1, 0.3) * (1 - passed) * linear[:, D2]
    entropies[:, D1] += leak / (kept + leak) * (entropies[:, D2] + 0.65 - entropies[:, D1])
    powers[:, D1] = np.log(kept + leak)
    powers[:, GAMMA] = np.log(passed * linear[:, GAMMA] + rng.uniform(0, 0.03) * linear[:, BETA])
    powers[:, [D2, BETA, WELCH_BETA]] += 0.06 * np.log(passed)


def _curve(hz: Floats | list[float], heights: Floats | list[float]) -> Floats:
    """Its height at each of the powers."""
    return np.interp(LOG_HZ, np.log(hz), heights)
