"""Keeping two runs out of one folder, where the file system can."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from featurelab.errors import note, warn

_NO_LOCKS = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP}


@contextmanager
def locked(file: Path, *, most_seconds: float | None = None) -> Iterator[None]:
    """Wait for whoever holds the lock file. The system frees it if the process is killed.

    After `most_seconds` it raises `TimeoutError`. Without a limit, it says that it is waiting.
    """
    # A lock that is only a file would outlive a killed run, and keep the next one waiting.
    lock, folder = FileLock(file, fallback_to_soft=False), file.parent
    try:
        try:
            lock.acquire(timeout=most_seconds or 0)
        except Timeout:
            if most_seconds is not None:
                raise
            note(f"Another run is writing to {folder}. Waiting for it to end.")
            lock.acquire()
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        warn(f"{folder}: its file system has no locks. Start no other run there until this ends.")
    try:
        yield
    finally:
        lock.release()
