"""The section [features] of a method.

Once tidy, `families` is a list of names. A user's code is under its name, as in
`line_length = {import = "mine.line_length"}`. Any other name is a family that only tables hold.
"""

from collections.abc import Mapping
from functools import partial
from itertools import count
from typing import Any

from featurelab.errors import FeaturelabError, unknown_choice
from featurelab.features import FAMILIES
from featurelab.io.signals.filters import Filter
from featurelab.methods.extraction import DEFAULT_RATE, Extraction
from featurelab.methods.user_families import CODE

Section = dict[str, Any]

_KEYS = ("families", "channels", "sampling_frequency", "band_pass", "notch")
_HIGHEST_HZ = 100_000


def name_list(given: object, what: str) -> list[str]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise FeaturelabError(f"{what} must be a list of names in quotes; got {given!r}.")
    return list(dict.fromkeys(filter(None, map(str.strip, ",".join(names).split(",")))))


def tidy_features(given: Mapping[str, Any]) -> Section:
    section = lower_keys(given)
    tables = {key: section.pop(key) for key in list(section) if key not in _KEYS}
    if "channels" in section:
        section["channels"] = name_list(section["channels"], "channels")
    codes = _families(section.get("families", ()))
    if "families" in section:
        section["families"] = list(codes)
    for name, code in codes.items():
        if name.lower() in tables or code is not None:
            section[name] = _parameters(name, tables.pop(name.lower(), {}), code)
    for key, value in tables.items():
        if key in FAMILIES or isinstance(value, Mapping):
            raise FeaturelabError(f"{key} has parameters, but is not in families. Add it there.")
        raise unknown_choice("key of [features]", key, [*_KEYS, *FAMILIES])
    rate = section.get("sampling_frequency", DEFAULT_RATE)
    if str(rate).strip().lower() == "native":
        section["sampling_frequency"] = "native"
    elif not (_are_hertz([rate]) and rate >= 1):
        raise FeaturelabError(f'sampling_frequency is in Hz, or "native"; got {rate!r}.')
    _filter(section)
    return section


def with_families(section: Mapping[str, Any], families: object) -> Section:
    """Those that stay keep their parameters."""
    names = {name.lower() for name in _families(families)}
    kept = {key: value for key, value in section.items() if key.lower() in {*_KEYS, *names}}
    return tidy_features(kept | {"families": families})


def extraction_of(
    section: Mapping[str, Any], epoch_length: float, *, signal: bool, conditioned: bool
) -> Extraction:
    rate = section.get("sampling_frequency", DEFAULT_RATE)
    families = {} if signal else {name: section.get(name, {}) for name in section["families"]}
    hertz = None if rate == "native" else float(rate)
    return Extraction(families, hertz, float(epoch_length), conditioned, filter=_filter(section))


def _families(given: object) -> dict[str, Any]:
    """The import path or the object for each name, or None where the name says it all."""
    if isinstance(given, Mapping):
        items = [(str(name), code) for name, code in given.items()]
    else:
        items = []
        for own in given if isinstance(given, list | tuple) else [given]:
            if isinstance(own, Mapping):
                items += own.items()
            elif callable(own) or hasattr(own, "transform"):
                items.append((_name_of(own), own))
            else:
                items += [(path.rpartition(".")[2], path) for path in name_list(own, "families")]
    families: dict[str, Any] = {}
    for name, code in items:
        if isinstance(code, str) and "." not in code:
            families.setdefault(code.lower() if code.lower() in FAMILIES else code, None)
        elif code not in families.values():
            families[_free_name(name, families)] = code
    return families


def _name_of(code: Any) -> str:
    code = code.func if isinstance(code, partial) else code
    return getattr(code, "__name__", type(code).__name__).strip("<>")


def _free_name(name: str, families: Mapping[str, Any]) -> str:
    """A user's own `entropy` must not pass for ours."""
    if not name or set(name) & set("/.,"):
        raise FeaturelabError(f"{name!r} cannot name a family. Use letters, digits and _.")
    name = f"own_{name}" if name.lower() in {*FAMILIES, *_KEYS} else name
    taken = set(map(str.lower, families))
    names = (f"{name}_{number}" if number > 1 else name for number in count(1))
    return next(free for free in names if free.lower() not in taken)


def _parameters(name: str, table: object, code: object) -> Section:
    if not isinstance(table, Mapping):
        raise FeaturelabError(f"give the parameters of {name} under [features.{name}].")
    if name in FAMILIES:
        return lower_keys(table)
    if code is None and CODE not in table:
        raise FeaturelabError(
            f'{name} has parameters, but no code. Add {CODE} = "module.{name}" to them.'
        )
    return {**table, CODE: table[CODE] if code is None else code}


def _filter(section: Mapping[str, Any]) -> Filter:
    band, notch = section.get("band_pass") or [], section.get("notch") or []
    notch = notch if isinstance(notch, list | tuple) else [notch]
    if band and not (_are_hertz(band) and len(band) == 2 and band[0] < band[1]):
        raise FeaturelabError(
            f"band_pass is a low and a high edge in Hz, as [1, 40], or [0, 40] for a low-pass; "
            f"got {band!r}."
        )
    if not _are_hertz(notch) or 0 in notch:
        raise FeaturelabError(f"notch is a frequency in Hz, as 50, or a list; got {notch!r}.")
    return Filter(tuple(map(float, band)), tuple(map(float, notch)))


def _are_hertz(values: object) -> bool:
    return isinstance(values, list | tuple) and all(
        type(value) is not bool and isinstance(value, int | float) and 0 <= value <= _HIGHEST_HZ
        for value in values
    )


def lower_keys(table: Mapping[str, Any]) -> Section:
    lowered = {key.strip().lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise FeaturelabError(f"two of {', '.join(table)} differ only in letter case. Keep one.")
    return lowered
