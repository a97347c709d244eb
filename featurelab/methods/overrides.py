"""Changing methods from the command line: `section.key=value`."""

import copy
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.features import FAMILIES
from featurelab.methods.definition import ESTIMATOR_SECTIONS, Method, make_method, name_list

Overrides = Mapping[str, Any] | Iterable[str]


def override(
    methods: Sequence[Method], overrides: Overrides, check: Callable[[Method], object]
) -> list[Method]:
    """`method:section.key` changes one method, and `section.key` each that has such a setting."""
    changed = list(methods)
    # A new name clears its section, so names go first.
    for target, value in sorted(_pairs(overrides), key=lambda pair: not pair[0].endswith(".name")):
        only, _, path = target.rpartition(":")
        names = [method.name for method in changed]
        if only and only not in names:
            raise unknown_choice("method", only, names, where=f"--set {target}")
        wanted = [index for index, name in enumerate(names) if only in ("", name)]
        refusals = []
        for index in wanted:
            try:
                candidate = _with_value(changed[index], path, value)
                check(candidate)
                changed[index] = candidate
            except FeaturelabError as error:
                refusals.append((names[index], error))
        if len(refusals) == len(wanted):
            # A method without that section has less to say than one that has it.
            section = path.partition(".")[0]
            apt = [e for name, e in refusals if section in changed[names.index(name)].settings]
            raise FeaturelabError(f"--set {target}: {(apt or [refusals[0][1]])[0]}")
        if refusals:
            skipped = ", ".join(name for name, _ in refusals)
            warn(f"--set {target} does not apply to {skipped}. To aim it, write METHOD:{path}.")
    return changed


def _pairs(overrides: Overrides) -> list[tuple[str, Any]]:
    if isinstance(overrides, Mapping):
        return [(k, list(v) if isinstance(v, tuple) else v) for k, v in overrides.items()]
    pairs = []
    for text in [overrides] if isinstance(overrides, str) else overrides:
        target, equals, value = text.partition("=")
        if not equals:
            raise FeaturelabError(f"--set {text}: has no value. Write it as section.key=value.")
        try:
            pairs.append((target.strip(), tomllib.loads(f"value = {value}")["value"]))
        except tomllib.TOMLDecodeError:  # The shell takes the quotes off words.
            words = [word.strip() for word in value.strip("[] ").split(",")]
            pairs.append((target.strip(), words if "[" in value else value.strip()))
    return pairs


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
    table[key] = value
    return make_method(method.name, settings, method.source)
