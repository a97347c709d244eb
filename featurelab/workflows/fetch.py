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

    Parameters
    ----------
    name : str
        Such as ``"sleep-edf-20"``, ``"cap"`` or ``"ucddb"``. A wrong name lists all of them.
    out : str or Path
        The folder for the files. One that is there and differs from the server's is set aside.
    subjects : int, optional
        Take only the first few subjects, each with all their nights.
    base_url : str, optional
        A mirror to use in place of PhysioNet.

    Returns
    -------
    Path
        The manifest, which the other functions take as their input.

    Examples
    --------
    ISRUC has to be downloaded by hand, so this only writes its manifest.

    >>> import featurelab
    >>> featurelab.fetch("isruc-s3", "isruc").name
    'manifest.csv'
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
