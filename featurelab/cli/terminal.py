"""What every command does around its work: progress, warnings, errors and the exit status."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager

import typer

from featurelab._progress import show_progress
from featurelab.errors import FeaturelabError, FeaturelabWarning, first_line

SOME_FAILED, NOTHING_DONE, INTERRUPTED = 1, 2, 130
_MOST_ALIKE = 5


def say(message: object) -> None:
    print(message, file=sys.stderr)


@contextmanager
def running(quiet: bool, debug: bool) -> Iterator[None]:
    try:
        with ExitStack() as stack:
            stack.enter_context(_warnings_as_lines(quiet, debug))
            stack.enter_context(_terminating_cleanly())
            if not quiet:
                stack.enter_context(_showing_notes())
                stack.enter_context(show_progress())
            yield
    except KeyboardInterrupt:
        say("Interrupted. Finished work is kept: run the same command to go on.")
        raise typer.Exit(INTERRUPTED) from None
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit from None
    except Exception as error:
        if debug:
            import traceback

            traceback.print_exc()
        say(f"error: {_explained(error)}")
        raise typer.Exit(NOTHING_DONE) from None


def finish(failures: Mapping[str, str]) -> None:
    for cause in failures.values():
        say(f"failed: {cause}")
    if failures:
        say(f"{len(failures)} recording{' was' if len(failures) == 1 else 's were'} left out.")
        raise typer.Exit(SOME_FAILED)


def _explained(error: Exception) -> str:
    if isinstance(error, FeaturelabError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory. Try fewer --jobs, or fewer features."
    if isinstance(error, OSError) and error.strerror:
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror}. Mend that and run again: finished work is kept."
    return f"unexpected {type(error).__name__}: {first_line(error)}. --debug shows where."


@contextmanager
def _warnings_as_lines(quiet: bool, debug: bool) -> Iterator[None]:
    """A cohort can earn one warning a thousand times, once for each file."""
    shown: set[str] = set()
    alike: Counter[str] = Counter()

    def show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        text = str(message)
        if quiet or text in shown or not (debug or issubclass(category, FeaturelabWarning)):
            return
        shown.add(text)
        alike[kind := text.partition(": ")[2] or text] += 1
        if alike[kind] <= _MOST_ALIKE:
            say(f"warning: {text}")

    with warnings.catch_warnings(action="always"):
        warnings.showwarning = show
        yield
    for kind, count in alike.items():
        if count > _MOST_ALIKE:
            say(f"warning: and {count - _MOST_ALIKE} more: {kind}")


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def _showing_notes() -> Iterator[None]:
    logger, handler = logging.getLogger("featurelab"), _Notes()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)


@contextmanager
def _terminating_cleanly() -> Iterator[None]:
    """A scheduler's SIGTERM unwinds as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
