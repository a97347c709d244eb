"""Writing files so that a reader sees either the whole file or none."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from featurelab.errors import FeaturelabError

_PARTIAL_SUFFIX = ".partial"


class WriteError(FeaturelabError):
    """The output could not be written, which is no fault of the input."""


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it if the block succeeds."""
    # The leading dot hides the file from pandas.read_parquet(folder).
    partial = path.with_name(f".{uuid.uuid4().hex}{_PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise WriteError(
            f"{path}: cannot be written ({error.strerror or error}). "
            "Free some space or choose another output, then run again."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")


def remove_partial_files(folder: Path) -> None:
    """Clear what a killed run left. Call it only while holding the folder's lock."""
    for partial in folder.glob(f".{'?' * 32}{_PARTIAL_SUFFIX}"):
        partial.unlink(missing_ok=True)


def refuse_overwriting(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    existing = {output.resolve(): output for output in outputs if output.exists()}
    for path in inputs if existing else ():
        if clash := existing.get(path.resolve()):
            raise FeaturelabError(f"{clash}: is an input, so it stays. Choose another output.")
