"""Output folders: one run in each at a time, and setting outdated results aside."""

import hashlib
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from featurelab.errors import FeaturelabError
from featurelab.io import receipts
from featurelab.io.atomic import WriteError, remove_partial_files, write_error
from featurelab.io.ownership import CACHE, discard, retire
from featurelab.runtime.locking import locked

_STALE = "_stale"

Failures = dict[str, str]


@contextmanager
def working_in(folder: str | Path | None) -> Iterator[Path]:
    """Hold the folder, or a temporary one. The system frees the lock if the process is killed."""
    if folder is None:
        with tempfile.TemporaryDirectory(prefix="featurelab-") as temporary:
            yield Path(temporary)
        return
    path = Path(folder).absolute()
    with ExitStack() as held:
        try:
            path.mkdir(parents=True, exist_ok=True)
            held.enter_context(locked(path / ".lock"))
            receipts.mend(path)
            receipts.mend(path / _STALE)
        except OSError as error:
            raise WriteError(
                f"{folder}: cannot be used as the output folder ({error.strerror}). Choose another."
            ) from error
        remove_partial_files(path)
        yield path
        remove_partial_files(path)  # Those of a worker that died during this run.


def cache_beside(file: str | Path | None) -> Path | None:
    if file is not None and Path(file).is_dir():
        raise FeaturelabError(f"{file}: is a folder. Give -o the name of a file.")
    return None if file is None else Path(file).parent / CACHE


def set_aside(paths: Iterable[Path]) -> None:
    """If a run is cut short or a recording fails, its old results must not pass for current."""
    for path in paths:
        with moving(path):
            retire(path, path.parent / _STALE / path.name)


def drop_stale(paths: Iterable[Path]) -> None:
    """Delete what was set aside for these, now that they have been written anew."""
    for path in paths:
        with suppress(OSError):
            discard(path.parent / _STALE / path.name)
            (path.parent / _STALE).rmdir()


@contextmanager
def moving(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise write_error(path, error) from error


def failure(path: object, error: FeaturelabError) -> str:
    """The error's message, certain to name the file."""
    return str(error) if Path(str(path)).name in str(error) else f"{path}: {error}"


def nothing_done(failures: Mapping[str, str]) -> FeaturelabError:
    first = next(iter(failures.values()))
    more = f"\nNone of the {len(failures)} recordings could be used." if len(failures) > 1 else ""
    return FeaturelabError(first + more)


def digest(*values: object) -> str:
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]
