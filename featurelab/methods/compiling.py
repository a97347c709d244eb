"""Compiling the papers' kernels ahead of their use, each in one worker only."""

from collections.abc import Callable

import numpy as np

from featurelab.errors import note
from featurelab.features import make_family
from featurelab.runtime.workers import Workers
from featurelab.selection import ReliefF, svm_losses


def compile_kernels(workers: Workers) -> None:
    """Left until they are needed, each would be compiled by every worker at once."""
    note("Compiling the numerical routines. Only the first run takes long over this.")
    routines = (_sweep, _milbp, _tetrolet, _distances)
    list(workers.run(_compile, routines, "Compiling", keep_going=False))


def _sweep() -> None:
    rows = np.arange(4)
    svm_losses(np.eye(4), rows % 2, [(rows[:2], rows[2:])], rows[1:2], 1)


def _distances() -> None:
    ReliefF().fit(np.eye(4, 2**18), [0, 1, 0, 1])  # Wide enough to be worked on in float32.


def _tetrolet() -> None:
    make_family("tetrolet", {}).compute(np.eye(2, 512), 100)


def _milbp() -> None:
    make_family("milbp", {}).compute(np.eye(2, 512), 100)


def _compile(routine: Callable[[], None], threads: int) -> None:
    routine()
