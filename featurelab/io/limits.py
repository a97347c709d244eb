"""How much an input file may claim. Each limit is far above real use."""

import math
from pathlib import Path

from featurelab.errors import FeaturelabError

DAY = 86_400
MAX_DAYS = 7
MAX_CHANNELS = 1024
MAX_SAMPLING_FREQUENCY = 50_000
MAX_TEXT_BYTES = 100_000_000
MAX_LINES = 1_000_000


def check_duration(seconds: float, path: Path, what: str) -> None:
    if not abs(seconds) <= MAX_DAYS * DAY:
        excess = abs(seconds) - MAX_DAYS * DAY
        days = f"{abs(seconds) / DAY:.4g} days"
        span = f"{MAX_DAYS} days and {excess:,.5g} s" if excess < 3600 else days
        raise FeaturelabError(
            f"{path}: {what} {span}, and the limit is {MAX_DAYS} days. "
            "Split the file, or export it again if it is damaged."
        )


def check_size(n_bytes: int, path: Path) -> None:
    if n_bytes > MAX_TEXT_BYTES:
        raise FeaturelabError(
            f"{path}: holds {math.ceil(n_bytes / 1e6):,} MB of text, and the limit is "
            f"{MAX_TEXT_BYTES / 1e6:.0f} MB. Check that this is the right file."
        )


def check_lines(n_lines: int, path: Path) -> None:
    if n_lines > MAX_LINES:
        raise FeaturelabError(
            f"{path}: has more than {MAX_LINES:,} lines or values, which is the limit. "
            "Check that this is the right file; a hypnogram needs one value per epoch."
        )
