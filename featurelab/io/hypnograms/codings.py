"""From the words and integer codes in a hypnogram to our stages."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.io.text import parse_number
from featurelab.stages import N1, N2, N3, N4, REM, STAGES, UNSCORED, W

CodingLike = str | Mapping[Any, str | None]


def _codes(stages: tuple[int, ...], unscored: Collection[int]) -> dict[str, int]:
    codes = {**dict(enumerate(stages)), **dict.fromkeys(unscored, UNSCORED)}
    return {str(code): stage for code, stage in codes.items()}


CODINGS = {
    "aasm": _codes((W, N1, N2, N3, REM), unscored=(-1, -2, 8)),
    "rk": _codes((W, N1, N2, N3, N4, REM), unscored=(6, 9)),
    "ucddb": _codes((W, REM, N1, N2, N3, N4), unscored=(6, 7, 8)),
    "dreams": _codes((N4, N3, N2, N1, REM, W), unscored=range(-99, 0)),
}

_WORDS = {
    **dict.fromkeys(("w", "wk", "wake", "awake", "wakefulness", "wach", "s0", "n0"), W),
    **{f"{prefix}{n}": n for prefix in ("n", "s", "nrem", "nonrem") for n in (N1, N2, N3, N4)},
    **dict.fromkeys(("r", "rem"), REM),
    **dict.fromkeys(("", "?", "na", "nan", "none", "null", "u", "uns", "unknown"), UNSCORED),
    **dict.fromkeys(("unscored", "unscorable", "unscoreable", "notscored"), UNSCORED),
    **dict.fromkeys(("m", "mt", "mvt", "movement", "movementtime"), UNSCORED),
    **dict.fromkeys(("a", "art", "artefact", "artifact", "artefakt"), UNSCORED),
}
_FRAMED = re.compile(r"(sleepstage|stage|stadium|sleep)?(.*?)(sleep)?")
_STAGE_NUMBERS = {"0": W, "1": N1, "2": N2, "3": N3, "4": N4}


class Coding(NamedTuple):
    name: str
    stages: Mapping[str, int]  # by `label_key`


def label_key(label: str) -> str:
    """A label reduced to what counts: `2.0` to `2`, and `Sleep stage W@@C4` to `sleepstagew`."""
    label = label[:200].partition("@@")[0]
    number = parse_number(label)
    if number is not None:
        return str(int(number)) if number.is_integer() else str(number)
    key = "".join(letter for letter in label.casefold() if letter.isalnum() or letter == "?")
    # Without their marks, `<1` and `1 2` would pass for codes.
    return label.strip() if key.isdigit() else key


def is_code(key: str) -> bool:
    return key.isascii() and key.removeprefix("-").isdigit()


def stage_of_word(key: str) -> int | None:
    """The stage that a word names, UNSCORED, or None for integers and other words."""
    match = _FRAMED.fullmatch(key)
    if match is None or (key and not match[2]):
        return None
    if match[1] and match[2] in _STAGE_NUMBERS:
        return _STAGE_NUMBERS[match[2]]
    return _WORDS.get(match[2])


def is_stage_label(label: str) -> bool:
    key = label_key(label)
    return is_code(key) or stage_of_word(key) is not None


def resembles_stage(key: str) -> bool:
    """Whether an unknown word, such as `Stage 5` or `NREM`, was meant as a stage."""
    return bool(re.fullmatch(r"(sleep)?stage.{1,4}|nrem.?|n\d|sws|(light|deep)(sleep)?", key))


def parse_coding(coding: CodingLike, where: object) -> Coding:
    """A coding from its name, from text such as `0=W,1=N1`, or from a mapping."""
    if isinstance(coding, Mapping):
        pairs = [(str(code), str(word)) for code, word in coding.items()]
    elif "=" in str(coding):
        items = [item.split("=") for item in re.split("[,;]", coding) if item.strip()]
        if any(len(item) != 2 for item in items):
            raise FeaturelabError(
                f"{where}: cannot read the coding {coding!r}. Write it like 0=W,1=N1,2=N2."
            )
        pairs = [(code, word) for code, word in items]
    elif (name := str(coding).strip().lower()) in CODINGS:
        return Coding(name, CODINGS[name])
    else:
        raise unknown_choice("coding", coding, [*CODINGS, "a map like 0=W,1=N1"], where=where)

    stages: dict[str, int] = {}
    for code, word in pairs:
        stage = stage_of_word(label_key(word))
        if stage is None:
            raise unknown_choice("stage in the coding", word, [*STAGES, "?"], where=where)
        if stages.setdefault(label_key(code), stage) != stage:
            raise FeaturelabError(f"{where}: the coding gives {code!r} two stages. Keep one.")
    return Coding(",".join(f"{code.strip()}={word.strip()}" for code, word in pairs), stages)


def coding_from_name(path: Path) -> str | None:
    """The coding of a file that is named as a known data set names its hypnograms."""
    if re.fullmatch(r"ucddb\d{3}_stage", path.stem, re.IGNORECASE):
        return "ucddb"
    isruc = re.fullmatch(r"(\d{1,3})_[12]", path.stem)
    if isruc and path.with_name(f"{isruc[1]}.rec").exists():
        return "rk"
    return None


def coding_from_words(keys: Collection[str]) -> Coding | None:
    """Among `W` and `R`, as in `W 1 2 3 R`, digits can only be the numbers of the stages."""
    words = set(map(stage_of_word, keys))
    if words & {N1, N2, N3, N4}:
        return None
    codes = set(filter(is_code, keys))
    numbers = {"1", "2", "3", "4"} if REM in words else {"1", "2", "3"} if W in words else set()
    return Coding("stage numbers", _STAGE_NUMBERS) if codes and codes <= numbers else None
