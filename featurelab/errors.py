"""The one error and the one warning that featurelab gives for bad input, and its notes."""

import difflib
import logging
import warnings
from collections.abc import Iterable


class FeaturelabError(ValueError):
    """Input that cannot be used. The message names the file, the cause and the fix."""


class FeaturelabWarning(UserWarning):
    """Input that was repaired or is doubtful, and was used all the same."""


def warn(message: str) -> None:
    warnings.warn(message, FeaturelabWarning, stacklevel=3)


def note(message: str) -> None:
    """Say what was chosen on the user's behalf, through the logger named `featurelab`."""
    logging.getLogger("featurelab").info(message)


def unknown_choice(
    kind: str, value: object, choices: Iterable[object], *, where: object = None
) -> FeaturelabError:
    """The error for a value that is not one of the options, with the nearest one if any."""
    names = [str(choice) for choice in choices]
    nearest = difflib.get_close_matches(str(value), names, n=1)
    prefix = f"{where}: " if where else ""
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return FeaturelabError(
        f"{prefix}unknown {kind} {value!r}.{hint} Choose from: {', '.join(names)}."
    )


def first_line(error: BaseException) -> str:
    """Another library's error, short enough to quote in one of ours."""
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
