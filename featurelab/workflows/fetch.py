"""`fetch`: a public data set."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from featurelab._progress import task
from featurelab.datasets import download
from featurelab.errors import note


def fetch(
    name: str, out: str | Path, *, subjects: int | None = None, base_url: str | None = None
) -> Path:
    """Download what the folder `out` lacks of a data set, and return its manifest.

    `subjects` takes only the first few, and `base_url` names a mirror of PhysioNet's files.
    """
    current: dict[str, Callable[[int], None]] = {}
    with ExitStack() as bars:

        def show(file: str, done: int, total: int) -> None:
            if file not in current:
                bars.close()
                current.clear()
                current[file] = bars.enter_context(task(f"{file} (kB)", total // 1000))
            current[file](done // 1000)

        return download.fetch(
            name, out, subjects=subjects, base_url=base_url, on_message=note, on_progress=show
        )
