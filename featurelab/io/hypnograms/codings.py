"""What the integers in a hypnogram mean."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.io.hypnograms.merged_stages import merged_stage
from featurelab.io.hypnograms.raw_labels import RawLabels
from featurelab.io.hypnograms.words import (
    STAGE_NUMBERS,
    is_code,
    label_key,
    names_a_stage,
    stage_of_word,
)
from featurelab.stages import N1, N2, N3, N4, REM, STAGES, UNSCORED, W

CodingLike = str | Mapping[Any, str | None]


def _codes(stages: tuple[int, ...], unscored: Collection[int]) -> dict[str, int]:
    codes = {**dict(enumerate(stages)), **dict.fromkeys(unscored, UNSCORED)}
    return {str(code): stage for code, stage in codes.items()}


CODINGS = {
    "aasm": _codes((W, N1, N2, N3, REM), unscored=(-1, -2, 8)),
    "rk": _codes((W, N1, N2, N3, N4, REM), unscored=(6, 9, 10)),
    "ucddb": _codes((W, REM, N1, N2, N3, N4), unscored=(6, 7, 8)),
    "dreams": _codes((N4, N3, N2, N1, REM, W), unscored=range(-99, 0)),
}

_WSC = _codes((W, N1, N2, N3, N4, REM), unscored=(6, 7, 9))


class Coding(NamedTuple):
    name: str
    stages: Mapping[str, int]  # by `label_key`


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
        if stage is None and (stage := merged_stage(label_key(word))) is None:
            raise unknown_choice("stage in the coding", word, [*STAGES, "?"], where=where)
        if stages.setdefault(label_key(code), stage) != stage:
            raise FeaturelabError(f"{where}: the coding gives {code!r} two stages. Keep one.")
    return Coding(",".join(f"{code.strip()}={word.strip()}" for code, word in pairs), stages)


def choose_coding(
    raw: RawLabels, path: Path, asked: CodingLike | None
) -> tuple[Coding | None, bool]:
    """The coding for these labels, and whether the one that was `asked` for had a part in it."""
    keys = {label_key(label) for label in set(raw.labels)}
    codes = set(filter(is_code, keys))
    chosen = None if asked is None else parse_coding(asked, path)
    is_own_map = chosen is not None and chosen.name not in CODINGS
    is_needed = chosen is not None and is_own_map and bool(keys & chosen.stages.keys())
    if (by_words := _coding_from_words(keys)) and not is_needed:
        return by_words, False
    # Among other events, integers are likelier to be markers than stages.
    if not codes or (raw.holds == "events" and not by_words and any(map(names_a_stage, keys))):
        return (chosen, True) if is_needed else (None, False)
    usual = parse_coding(raw.coding, path) if raw.coding else by_words or _coding_from_name(path)
    if chosen and usual:
        return _reconciled(chosen, usual, codes, path), True
    if chosen or usual:
        return chosen or usual, chosen is not None
    raise FeaturelabError(
        f"{path}: its stages are integers ({', '.join(sorted(codes, key=int)[:10])}), whose "
        f"meaning differs between labs. Pass --coding with {', '.join(CODINGS)} or a map like "
        "0=W,1=N1,2=N2."
    )


def is_wisconsin(path: Path) -> bool:
    return bool(re.fullmatch(r"wsc-.*\.stg", path.stem, re.IGNORECASE))


def _reconciled(chosen: Coding, usual: Coding, codes: set[str], path: Path) -> Coding:
    """The user's coding adds to the usual one, or replaces it if it can explain the file."""
    shared = codes & chosen.stages.keys() & usual.stages.keys()
    if all(chosen.stages[code] == usual.stages[code] for code in shared):
        return Coding(chosen.name, {**usual.stages, **chosen.stages})
    if chosen.name not in CODINGS:
        return chosen
    such_files = f"{path}: such files use the coding {usual.name}"
    if codes <= usual.stages.keys() and (foreign := codes - chosen.stages.keys()):
        warn(f"{such_files}, and {chosen.name} has no code {min(foreign)}. Using {usual.name}.")
        return usual
    warn(f"{such_files}. Using {chosen.name}, as asked.")
    return chosen


def _coding_from_name(path: Path) -> Coding | None:
    """The coding of a file that is named as a known data set names its hypnograms."""
    if re.fullmatch(r"ucddb\d{3}_stage", path.stem, re.IGNORECASE):
        return parse_coding("ucddb", path)
    if is_wisconsin(path):
        return Coding("rk", _WSC)
    isruc = re.fullmatch(r"(\d{1,3})_[12]", path.stem)
    if isruc and path.with_name(f"{isruc[1]}.rec").exists():
        return parse_coding("rk", path)
    return None


def _coding_from_words(keys: Collection[str]) -> Coding | None:
    """Among `W` and `R`, as in `W 1 2 3 R`, digits can only be the numbers of the stages."""
    stages = set(map(stage_of_word, keys))
    if stages & {N1, N2, N3, N4}:
        return None
    codes = set(filter(is_code, keys))
    numbers = {"1", "2", "3", "4"} if REM in stages else {"1", "2", "3"} if W in stages else set()
    return Coding("stage numbers", STAGE_NUMBERS) if codes and codes <= numbers else None
