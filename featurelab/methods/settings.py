"""The settings of a method: checking their layout, and writing them out."""

import json
import re
from collections.abc import Mapping
from typing import Any

from featurelab._user_code import import_path
from featurelab.errors import FeaturelabError, first_line, unknown_choice
from featurelab.io.versions import require_readable
from featurelab.methods.feature_settings import lower_keys, tidy_features

Settings = dict[str, Any]

ESTIMATOR_SECTIONS = ("balance", "select", "transform", "classify")
_PLAIN_KEYS = ("format_version", "name", "description")
_KEYS = {"context": ("neighbours", "half_lives", "scale_by_night"), "smooth": ("strength",)}
SECTIONS = ("features", *_KEYS, *ESTIMATOR_SECTIONS, "tune")


def tidy_settings(settings: Mapping[str, Any], source: str) -> Settings:
    """Estimators check their own parameters."""
    tidy = lower_keys(settings)
    require_readable("method", tidy.get("format_version", 1), source)
    for key, section in list(tidy.items()):
        if key in _PLAIN_KEYS:
            tidy[key] = section if key == "format_version" else str(section).strip()
        elif key not in SECTIONS:
            raise unknown_choice("section or key", key, [*SECTIONS, *_PLAIN_KEYS])
        elif key in ESTIMATOR_SECTIONS:
            listed = section if key == "transform" and isinstance(section, list) else [section]
            steps = [tidy_step(step, f"[{key}]") for step in listed]
            if steps := [step for step in steps if step["name"] != "none"]:
                tidy[key] = steps if len(steps) > 1 else steps[0]
            else:
                del tidy[key]
        elif key == "features":
            named = section if isinstance(section, Mapping) else {"families": section}
            tidy[key] = tidy_features(named)
        elif not isinstance(section, Mapping):
            raise FeaturelabError(f"{key} is a section. Write [{key}], with its keys below it.")
        elif key == "tune":
            tidy[key] = _flattened(section)
        else:
            tidy[key] = lower_keys(section)
            for unknown in tidy[key].keys() - _KEYS[key]:
                raise unknown_choice(f"key of [{key}]", unknown, _KEYS[key])
    _check_sequence_steps(tidy.get("context", {}), tidy.get("smooth", {}))
    return tidy


def tidy_step(given: object, where: str) -> Settings:
    """A name or an estimator, alone or in a table with its parameters, as such a table."""
    table = dict(given) if isinstance(given, Mapping) else {"name": given}
    table = {k.lower() if k.lower() in ("name", "input") else k: v for k, v in table.items()}
    if "input" in table and where == "[classify]":
        table["input"] = str(table["input"]).strip().lower()
        if table["input"] not in ("features", "signal"):
            raise unknown_choice("input", table["input"], ("features", "signal"))
    if isinstance(name := table.get("name"), str):
        return table | {"name": name.strip() if "." in name else name.strip().lower()}
    if isinstance(name, type):
        raise FeaturelabError(f"{where} is given a class. Give an instance: {name.__name__}().")
    if not is_estimator(name):
        raise FeaturelabError(
            f'{where} needs a name, as in name = "cubic-svm", or a scikit-learn estimator.'
        )
    return table | {"name": _cloned(name)}


def is_estimator(value: object) -> bool:
    return not isinstance(value, type) and hasattr(value, "fit") and hasattr(value, "get_params")


def plain(value: Any) -> Any:
    """Ready for JSON: functions and estimators become text."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    text = import_path(value) or getattr(value, "__qualname__", None) or str(value)
    return re.sub(r" at 0x\w+", "", " ".join(text.split()))


def holds_objects(value: Any) -> bool:
    """Whether it holds anything that a TOML file cannot."""
    if isinstance(value, Mapping):
        return holds_objects(list(value.values()))
    if isinstance(value, list | tuple):
        return any(map(holds_objects, value))
    return callable(value) or is_estimator(value)


def value_text(value: Any) -> str:
    if isinstance(value := plain(value), list):
        return "+".join(map(value_text, value)) or "none"
    return value if isinstance(value, str) else json.dumps(value)


def _cloned(estimator: Any) -> Any:
    """So that the user's own is never fitted, and what it has learned already is not used."""
    from sklearn.base import clone

    try:
        return clone(estimator)
    except (RuntimeError, TypeError, AttributeError) as error:
        raise FeaturelabError(
            f"{type(estimator).__name__} cannot be copied for each fold ({first_line(error)}). "
            "Let its __init__ store each parameter unchanged, under the same name."
        ) from error


def _flattened(table: Mapping[str, Any], prefix: str = "") -> Settings:
    """TOML reads `classify.C = [1, 3]` as a table within a table."""
    flat: Settings = {}
    for key, value in table.items():
        nested = isinstance(value, Mapping)
        flat |= _flattened(value, f"{prefix}{key}.") if nested else {prefix + key: value}
    return flat


def _check_sequence_steps(context: Settings, smooth: Settings) -> None:
    neighbours, half_lives = context.get("neighbours", 0), context.get("half_lives", [])
    if not isinstance(neighbours, int) or not _is_number(neighbours, 0, 100):
        raise FeaturelabError(f"context.neighbours is a count from 0 to 100; got {neighbours!r}.")
    if not isinstance(half_lives, list) or not all(_is_number(h, 0.1, 1e4) for h in half_lives):
        raise FeaturelabError(f"context.half_lives lists epochs, as [3, 15]; got {half_lives!r}.")
    if not isinstance(context.get("scale_by_night", True), bool):
        raise FeaturelabError("context.scale_by_night is true or false, without quotes.")
    if not _is_number(strength := smooth.get("strength", 0), 0, 1):
        raise FeaturelabError(f"smooth.strength is a number from 0 to 1; got {strength!r}.")


def _is_number(value: object, low: float, high: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high
