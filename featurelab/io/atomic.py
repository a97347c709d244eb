"""Writing files so that a reader sees either the whole file or none."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from featurelab.errors import FeaturelabError
from featurelab.io.ownership import put_in_place

_PARTIAL_SUFFIX = ".partial"


class WriteError(FeaturelabError):
    """The output could not be written, which is no fault of the input."""


def write_error(path: Path, error: OSError) -> WriteError:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, None):
        fix = "Free some space or choose another output"
    elif isinstance(error, PermissionError) and path.is_file():
        fix = "If it is open in Excel or another program, close it; else check its permissions"
    else:
        fix = "Check the folder and its permissions, or choose another output"
    return WriteError(
        f"{path}: cannot be written ({error.strerror or error}). {fix}, and run again."
    )


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it if the block succeeds.

    A file at `path` that is not ours to replace is set aside, with a warning.
    """
    # The leading dot hides the file from pandas.read_parquet(folder).
    partial = path.with_name(f".{uuid.uuid4().hex}{_PARTIAL_SUFFIX}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        put_in_place(partial, path)
    except OSError as error:
        raise write_error(path, error) from error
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
