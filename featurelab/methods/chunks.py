"""Computing the features of one recording on all the cores that it was given."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from featurelab._arrays import Floats, Mask
from featurelab._threads import blocks, thread_pool
from featurelab.io.signals.epochs import Epochs, Trials
from featurelab.io.signals.recording import Signal
from featurelab.methods.extraction import Extraction, block_reader, compute, epoch_blocks
from featurelab.runtime.workers import Workers

_VALUES_PER_CHUNK = 24_000_000
_MOST_BLOCKS_PER_CHUNK = 32
# Short epochs of several channels go together, or threads would mostly wait for the GIL.
_SAMPLES_PER_TASK = 200_000
_SECONDS_WORTH_PROCESSES = 2
_BYTES_KEPT = 16 << 20

_Read = Callable[[], list[Epochs]]


@dataclass(frozen=True)
class Chunk:
    values: Floats  # float32 (n_epochs, n_columns), or (n_epochs, n_channels, n_samples)
    flat: Mask  # (n_epochs, n_channels)
    missing: Mask  # (n_epochs,)


def chunks(
    extraction: Extraction,
    signals: Sequence[Signal],
    rate: float,
    epochs: slice,
    threads: int,
    trials: Trials | None = None,
) -> Iterator[Chunk]:
    """The result in pieces of bounded size. A task is one block of epochs of a few channels."""
    n_samples = round(extraction.epoch_length * rate)
    width = len(extraction.columns([""])) if extraction.families else n_samples
    # Epochs in a row are resampled by the block, whose size is thus fixed. Each trial stands alone.
    every_block = epoch_blocks(epochs, _SAMPLES_PER_TASK // max(n_samples, width) if trials else 1)
    n_epochs = every_block[0].stop - every_block[0].start
    groups = blocks(len(signals), max(_SAMPLES_PER_TASK // (n_epochs * n_samples), 1))
    readers = [block_reader(extraction, signals[group], rate, trials) for group in groups]
    held = len(signals) * n_epochs * max(width, n_samples if extraction.user_families else 1)
    count = int(np.clip(_VALUES_PER_CHUNK // held, 1, _MOST_BLOCKS_PER_CHUNK))
    run = _UserCode(threads, len(every_block) * len(groups)) if extraction.user_families else None
    _keep_freed_memory()
    with thread_pool(threads) as in_threads:
        for some in blocks(len(every_block), count):
            reads = [partial(read, block) for block in every_block[some] for read in readers]
            if run:
                parts = run(extraction, rate, reads)
            else:
                parts = list(in_threads(lambda read: _computed((extraction, rate, read())), reads))
            yield _joined(parts, len(groups), "F" if extraction.families else "C")


def _keep_freed_memory() -> None:
    """glibc keeps as much freed memory at hand as twice the largest block that it has seen freed.

    Without one, each task's temporary arrays come from the system anew, a page at a time.
    """
    np.empty(_BYTES_KEPT, np.uint8)


@dataclass
class _UserCode:
    """It holds the GIL and may not be safe in threads, so it gets processes if it is slow."""

    cores: int
    tasks_left: int
    in_processes: bool = False

    def __call__(self, extraction: Extraction, rate: float, reads: Sequence[_Read]) -> list[Chunk]:
        parts: dict[int, Chunk] = {}
        while len(parts) < len(reads) and not self.in_processes:
            task, started = (extraction, rate, reads[len(parts)]()), time.perf_counter()
            parts[len(parts)] = _computed(task)
            self.tasks_left -= 1
            remaining = self.tasks_left * (time.perf_counter() - started)
            self.in_processes = self.cores > 1 and remaining > _SECONDS_WORTH_PROCESSES
        if tasks := [(extraction, rate, read()) for read in reads[len(parts) :]]:
            done, label = len(parts), ", ".join(extraction.families)
            for index, part in Workers(self.cores).run(_computed, tasks, label, keep_going=False):
                parts[done + index] = part  # type: ignore[assignment]
        return [parts[index] for index in range(len(reads))]


def _computed(task: tuple[Extraction, float, list[Epochs]], threads: int = 1) -> Chunk:
    extraction, rate, read = task
    flat = np.column_stack([channel.flat for channel in read])
    missing = np.any([channel.missing for channel in read], axis=0)
    return Chunk(compute(extraction, read, rate), flat, missing)


def _joined(parts: list[Chunk], n_groups: int, order: Literal["C", "F"]) -> Chunk:
    """From each block's groups of channels in turn. It empties `parts`, to free their memory."""
    rows = [parts[block] for block in blocks(len(parts), n_groups)]
    parts.clear()
    flat = np.block([[part.flat for part in row] for row in rows])
    missing = np.concatenate([np.any([part.missing for part in row], axis=0) for row in rows])
    width = sum(part.values.shape[1] for part in rows[0])
    shape = (len(missing), width, *rows[0][0].values.shape[2:])
    values, done = np.empty(shape, np.float32, order), 0
    for row in rows:
        block = slice(done, done := done + len(row[0].values))
        np.concatenate([part.values for part in row], axis=1, out=values[block])
    values[missing] = np.nan
    return Chunk(values, flat, missing)
