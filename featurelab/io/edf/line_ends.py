"""Noticing that a file was copied as text, which adds or drops a byte at each "line end".

Every sample after such a place is read from the wrong bytes, and the file still opens.
"""

from pathlib import Path

import numpy as np

from featurelab.errors import FeaturelabError
from featurelab.io.text import open_input

_N_BLOCKS, _BLOCK_BYTES = 64, 6000
_FEWEST_LINE_ENDS = 4
_FAR_SMOOTHER = 2


def refuse_converted_line_ends(
    path: Path, data_offset: int, sample_bytes: int, *, is_nearly_whole: bool
) -> None:
    """For a file whose size disagrees with its header: by a few bytes, if `is_nearly_whole`."""
    size = path.stat().st_size - data_offset
    blocks = []
    with open_input(path) as file:
        for start in range(0, size, _BLOCK_BYTES * max(size // (_N_BLOCKS * _BLOCK_BYTES), 1)):
            file.seek(data_offset + start)
            blocks.append(file.read(_BLOCK_BYTES))
    line_feeds = sum(block[1:].count(b"\n") for block in blocks)
    returns = sum(block[:-1].count(b"\r") for block in blocks)
    pairs = sum(block.count(b"\r\n") for block in blocks)
    if pairs >= _FEWEST_LINE_ENDS and pairs in (line_feeds, returns):
        cause = "its line ends were converted, as by a transfer in text mode"
    elif (
        is_nearly_whole and len({_alignment(block, sample_bytes) for block in blocks} - {None}) > 1
    ):
        cause = "bytes were lost or added, as when a transfer in text mode converts line ends"
    else:
        return
    raise FeaturelabError(
        f"{path}: is damaged: {cause}, so its samples are garbled. Copy the original again in "
        "binary mode; in git, mark it as binary."
    )


def _alignment(block: bytes, sample_bytes: int) -> int | None:
    """Which byte of a sample changes least, as the most significant does. None if in doubt."""
    if len(block) < _BLOCK_BYTES:
        return None
    samples = np.frombuffer(block, np.int8).reshape(-1, sample_bytes)
    change = np.abs(np.diff(samples, axis=0).astype(int)).mean(axis=0)
    least, second = np.sort(change)[:2]
    return int(change.argmin()) if 0 < _FAR_SMOOTHER * least < second else None
