"""Numbers, names and paths as a reader should see them."""

import re
from collections.abc import Sequence

from featurelab.scores.agreement import Score

MISSING = "\N{EN DASH}"
SCORES: dict[Score, str] = {
    "kappa": "Cohen's kappa",
    "accuracy": "Accuracy",
    "macro_f1": "Macro-F1",
    "balanced_accuracy": "Balanced accuracy",
    "auc": "AUC",
}

_UNPRINTABLE = re.compile("[\x00-\x09\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_ABSOLUTE_PATH = re.compile(r"(?<![^\s'\"(])(?:[A-Za-z]:)?(?:[/\\][^\s/\\]+){3,}")


def score_name(score: Score) -> str:
    """As it stands within a sentence."""
    return {"macro_f1": "macro-F1", "auc": "AUC"}.get(score, score.replace("_", " "))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def decimal(value: float, digits: int = 3) -> str:
    return f"{value:z,.{digits}f}".replace("-", "\N{MINUS SIGN}")


def tenths(value: float) -> str:
    return decimal(value, 1)


def whole(value: float) -> str:
    return decimal(value, 0)


def signed(value: float, digits: int = 3) -> str:
    return ("+" if round(value, digits) > 0 else "") + decimal(value, digits)


def percent(share: float) -> str:
    return f"{100 * share:.1f}\N{NO-BREAK SPACE}%"


def duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.{2 if seconds < 1 else 1}f} s"


def file_size(n_bytes: float) -> str:
    return f"{n_bytes / 1e6:,.1f} MB" if n_bytes >= 1e6 else f"{n_bytes / 1e3:.0f} kB"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def span(values: Sequence[int]) -> str:
    low, high = min(values), max(values)
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"


def printable(text: str) -> str:
    """A file name may hold characters that neither XML nor UTF-8 can."""
    return _UNPRINTABLE.sub("\N{REPLACEMENT CHARACTER}", text)


def short_path(path: str) -> str:
    """The last two parts. Reports get passed on, and a folder can name a user or a patient."""
    return "/".join(re.findall(r"[^/\\]+", path)[-2:]) or path


def with_short_paths(message: str, path: str) -> str:
    """The folders above `path` are known, so they go even if they are relative or hold spaces."""
    if above := re.fullmatch(r"(.*[^/\\][/\\])[^/\\]+[/\\][^/\\]+", path):
        message = message.replace(above[1], "")
    return _ABSOLUTE_PATH.sub(lambda match: short_path(match[0]), message)
