"""Changing methods from the command line: `--set section.key=value`, and grids with `--vary`."""

import copy
import json
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.features import FAMILIES
from featurelab.methods.definition import ESTIMATOR_SECTIONS, Method, make_method, name_list

Overrides = Mapping[str, Any] | Iterable[str]
Check = Callable[[Method], object]

_MOST_VARIANTS = 1000


@dataclass(frozen=True)
class Variant:
    """A method, with the value that it has for each setting that is varied."""

    method: Method
    varied: dict[str, Any] = field(default_factory=dict)

    def named(self) -> Method:
        """The method, under a name such as `epochnet[pattern=lbp, n_epochs=3]`."""
        keys = short_keys(list(self.varied))
        parts = [f"{keys[path]}={value_text(value)}" for path, value in self.varied.items()]
        suffix = f"[{', '.join(parts)}]" if parts else ""
        return replace(self.method, name=self.method.name + suffix)


@dataclass(frozen=True)
class _Change:
    option: str
    only: str  # The method that it is aimed at, if any.
    path: str
    values: list[Any]

    def __str__(self) -> str:
        return f"{self.option} {self.only}{':' * bool(self.only)}{self.path}"


def override(methods: Sequence[Method], overrides: Overrides, check: Check) -> list[Method]:
    """`method:section.key` changes one method, and `section.key` each that has such a setting."""
    return [variant.method for variant in variants(methods, overrides, (), check)]


def variants(
    methods: Sequence[Method], overrides: Overrides, vary: Overrides, check: Check
) -> list[Variant]:
    """As `override`, and with one variant of a method for each combination of values in `vary`."""
    fixed, axes = _changes("--set", overrides), _changes("--vary", vary)
    _refuse_conflicts(fixed, axes)
    found = [Variant(method) for method in methods]
    # A new name or list of families clears what belonged to the old one, so those go first.
    for change in sorted(fixed + axes, key=lambda c: not c.path.endswith((".name", ".families"))):
        found = _apply(change, found, check)
    order = [axis.path for axis in axes]
    return [Variant(v.method, {p: v.varied[p] for p in order if p in v.varied}) for v in found]


def short_keys(paths: Sequence[str]) -> dict[str, str]:
    """The last word of each setting that says something, unless two would be alike."""
    short = {path: path.removesuffix(".name").rpartition(".")[2] for path in paths}
    return short if len(set(short.values())) == len(paths) else {path: path for path in paths}


def value_text(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(value_text, value)) or "none"
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _apply(change: _Change, before: list[Variant], check: Check) -> list[Variant]:
    names = dict.fromkeys(variant.method.name for variant in before)
    if change.only and change.only not in names:
        raise unknown_choice("method", change.only, names, where=change)
    after: list[Variant] = []
    refusals: list[tuple[Variant, FeaturelabError]] = []
    aimed = [variant for variant in before if change.only in ("", variant.method.name)]
    for variant in before:
        changed, errors = [], []
        for value in change.values if change.only in ("", variant.method.name) else ():
            try:
                check(method := _with_value(variant.method, change.path, value))
            except FeaturelabError as error:
                errors.append(error)
            else:
                varied = {change.path: value} if change.option == "--vary" else {}
                changed.append(Variant(method, variant.varied | varied))
        if changed and errors:
            raise FeaturelabError(f"{change}: {errors[0]}")
        refusals += [(variant, error) for error in errors[:1]]
        after += changed or [variant]
        if len(after) > _MOST_VARIANTS:
            raise FeaturelabError(f"--vary gives over {_MOST_VARIANTS} methods. Give fewer values.")
    if len(refusals) == len(aimed):
        # A method without that section has less to say than one that has it.
        section = change.path.partition(".")[0]
        apt = [error for variant, error in refusals if section in variant.method.settings]
        raise FeaturelabError(f"{change}: {(apt or [refusals[0][1]])[0]}")
    if refusals:
        skipped = ", ".join(variant.named().name for variant, _ in refusals)
        warn(f"{change} does not apply to {skipped}. To aim it, write METHOD:{change.path}.")
    return after


def _refuse_conflicts(fixed: list[_Change], axes: list[_Change]) -> None:
    for index, axis in enumerate(axes):
        if not axis.values or len(set(map(value_text, axis.values))) < len(axis.values):
            raise FeaturelabError(f"{axis}: give one or more values, each once, as in a,b,c.")
        for other in [*fixed, *axes[:index]]:
            same = axis.path.removeprefix("features.") == other.path.removeprefix("features.")
            if same and (axis.only == other.only or "" in (axis.only, other.only)):
                raise FeaturelabError(f"{other} and {axis} change the same setting. Keep one.")


def _changes(option: str, given: Overrides) -> list[_Change]:
    several, changes = option == "--vary", []
    if isinstance(given, Mapping):
        pairs = [(target, _plain(value)) for target, value in given.items()]
    else:
        texts = [given] if isinstance(given, str) else given
        pairs = [_parse(option, text) for text in texts]
    for target, value in pairs:
        if several and not isinstance(value, list):
            raise FeaturelabError(f"vary: give {target} a list of values; got {value!r}.")
        only, _, path = target.rpartition(":")
        changes.append(_Change(option, only, path, value if several else [value]))
    return changes


def _parse(option: str, text: str) -> tuple[str, Any]:
    target, equals, value = text.partition("=")
    if not equals:
        form = "a,b,c" if option == "--vary" else "value"
        raise FeaturelabError(f"{option} {text}: has no value. Write it as section.key={form}.")
    values = list(map(_value, _items(value))) if option == "--vary" else _value(value)
    return target.strip(), values


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:  # The shell takes the quotes off words.
        text = text.strip()
        if text.startswith("["):
            return list(map(_value, _items(text[1:].removesuffix("]"))))
        return {"true": True, "false": False}.get(text.lower(), text)


def _items(text: str) -> list[str]:
    """The parts between commas that lie outside brackets and quotes."""
    items, depth = [""], 0
    for token in re.findall(r"""\"[^"]*"|'[^']*'|.""", text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            items.append("")
        else:
            items[-1] += token
    return [item for item in items if item.strip()]


def _plain(value: Any) -> Any:
    """Tuples, ranges and NumPy's values as TOML would give them."""
    if isinstance(value, list | tuple | range):
        return list(map(_plain, value))
    return value.tolist() if hasattr(value, "tolist") else value


def _with_value(method: Method, path: str, value: Any) -> Method:
    *sections, key = path.split(".")
    if not sections:
        raise FeaturelabError("names no section. Write it as section.key=value.")
    if sections[0] in FAMILIES:
        sections.insert(0, "features")
    settings = table = copy.deepcopy(method.settings)
    for section in sections:
        table = table.setdefault(section.lower(), {})
        if not isinstance(table, dict):
            raise FeaturelabError(f"{section} is a value, not a section.")
    if key == "name" and sections[-1] in ESTIMATOR_SECTIONS and table.get(key) != value:
        table.clear()  # The parameters were another estimator's.
    if key == "families":
        for family in FAMILIES:
            if family not in name_list(value, key):
                table.pop(family, None)
    is_list_of_one = isinstance(table.get(key), list) and isinstance(value, str | int | float)
    table[key] = [value] if is_list_of_one and key != "cost" else value
    return make_method(method.name, settings, method.source)
