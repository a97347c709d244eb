"""A method as its TOML file gives it."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.features import FAMILIES
from featurelab.io.text import is_in_code_page, read_text
from featurelab.io.versions import require_readable
from featurelab.methods.extraction import DEFAULT_RATE, Extraction

DEFAULT_METHOD = "context-boost"
NETWORKS = ("epochnet", "cnn1d", "mixsleepnet")
BUILTIN = (DEFAULT_METHOD, "context-bands", "tetrolet-svm", "milbp-vote", *NETWORKS)
ESTIMATOR_SECTIONS = ("balance", "select", "classify")

_PLAIN_KEYS = ("format_version", "name", "description")
_KEYS = {
    "features": ("families", "channels", "sampling_frequency", *FAMILIES),
    "context": ("neighbours", "half_lives", "scale_by_night"),
    "smooth": ("strength",),
}
SECTIONS = (*_KEYS, *ESTIMATOR_SECTIONS)

Settings = dict[str, Any]


@dataclass(frozen=True)
class Method:
    name: str
    settings: Settings
    source: str

    @property
    def is_network(self) -> bool:
        return self.settings["classify"]["name"] in NETWORKS

    @property
    def features(self) -> Settings:
        return self.settings.get("features", {})

    def with_families(self, families: object) -> "Method":
        names = [name.lower() for name in name_list(families, "the features")]
        kept = {k: v for k, v in self.features.items() if k not in FAMILIES or k in names}
        settings = self.settings | {"features": kept | {"families": names}}
        return make_method(self.name, settings, "--features")

    def extraction(self, epoch_length: float) -> Extraction:
        names = [] if self.is_network else self.features["families"]
        rate = self.features.get("sampling_frequency", DEFAULT_RATE)
        families = {name: self.features.get(name, {}) for name in names}
        portable = self.settings["classify"].get("portable") is True
        hertz = None if rate == "native" else float(rate)
        return Extraction(families, hertz, float(epoch_length), portable)


def method_text(name: str | Path) -> str:
    """Of a built-in method, or of the file at that path."""
    if (key := str(name).strip().lower()) in BUILTIN:
        return read_text(Path(__file__).parent / "builtin" / f"{key}.toml")
    if Path(name).suffix or Path(name).exists():
        return read_text(name)
    raise unknown_choice("method", str(name), [*BUILTIN, "or the path of a TOML file"])


def builtin_description(name: str) -> str:
    return tomllib.loads(method_text(name))["description"]


def read_method(name: str | Path) -> Method:
    try:
        settings = tomllib.loads(method_text(name).replace("\N{NO-BREAK SPACE}", " "))
    except tomllib.TOMLDecodeError as error:
        raise FeaturelabError(
            f'{name}: is not valid TOML: {error}. Put text in straight quotes ("), write decimals '
            "with a point, and begin a comment with #."
        ) from error
    if not str(settings).isascii() and is_in_code_page(Path(name)):
        warn(f"{name}: is not UTF-8, so it is read as Western European. Save it as UTF-8.")
    stem = Path(name).stem.strip()
    return make_method(stem.lower() if str(name).lower() in BUILTIN else stem, settings, str(name))


def make_method(name: str, settings: Mapping[str, Any], source: str) -> Method:
    """Check the layout and tidy the names. Estimators check their own parameters."""
    try:
        tidy = _tidy(settings, source)
        method = Method(str(tidy.get("name", name)), tidy, source)
        _require_steps(method)
        method.extraction(30).settings()
    except FeaturelabError as error:
        raise FeaturelabError(f"{source}: {str(error).removeprefix(f'{source}: ')}") from error
    return method


def _tidy(settings: Mapping[str, Any], source: str) -> Settings:
    tidy = _lower_keys(settings)
    require_readable("method", tidy.get("format_version", 1), source)
    for key, section in list(tidy.items()):
        if key in _PLAIN_KEYS:
            tidy[key] = section if key == "format_version" else str(section).strip()
        elif key not in SECTIONS:
            raise unknown_choice("section or key", key, [*SECTIONS, *_PLAIN_KEYS])
        elif not isinstance(section, Mapping):
            raise FeaturelabError(f"{key} is a section. Write [{key}], with its keys below it.")
        elif key in _KEYS:
            tidy[key] = _lower_keys(section)
            for unknown in tidy[key].keys() - _KEYS[key]:
                raise unknown_choice(f"key of [{key}]", unknown, _KEYS[key])
        elif (step := tidy_estimator(section, f"[{key}]"))["name"] == "none":
            del tidy[key]
        else:
            tidy[key] = step
    _tidy_features(tidy.get("features", {}))
    _check_sequence_steps(tidy.get("context", {}), tidy.get("smooth", {}))
    return tidy


def tidy_estimator(given: object, where: str) -> Settings:
    """A name, or a table of a name and parameters, as the latter."""
    table = dict(given) if isinstance(given, Mapping) else {"name": given}
    table = {"name" if key.lower() == "name" else key: value for key, value in table.items()}
    if not isinstance(name := table.get("name"), str):
        raise FeaturelabError(f'{where} needs a name, as in name = "cubic-svm" or "tsrfinca".')
    return table | {"name": name.strip() if "." in name else name.strip().lower()}


def _lower_keys(table: Mapping[str, Any]) -> Settings:
    lowered = {key.strip().lower(): value for key, value in table.items()}
    if len(lowered) < len(table):
        raise FeaturelabError(f"two of {', '.join(table)} differ only in letter case. Keep one.")
    return lowered


def name_list(given: object, what: str) -> list[str]:
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise FeaturelabError(f"{what} must be a list of names in quotes; got {given!r}.")
    return list(dict.fromkeys(filter(None, map(str.strip, ",".join(names).split(",")))))


def _tidy_features(features: Settings) -> None:
    if "channels" in features:
        features["channels"] = name_list(features["channels"], "channels")
    if "families" in features:
        names = [name.lower() for name in name_list(features["families"], "families")]
        features["families"] = list(dict.fromkeys(names))
    for family in features.keys() & FAMILIES:
        if not isinstance(features[family], Mapping):
            raise FeaturelabError(f"give the parameters of {family} under [features.{family}].")
        if family not in features.get("families", ()):
            raise FeaturelabError(f"{family} has parameters, but is not in families. Add it there.")
        features[family] = _lower_keys(features[family])
    rate = features.get("sampling_frequency", DEFAULT_RATE)
    if str(rate).strip().lower() == "native":
        features["sampling_frequency"] = "native"
    elif not _is_number(rate, 1, 100_000):
        raise FeaturelabError(f'sampling_frequency is in Hz, or "native"; got {rate!r}.')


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


def _is_number(value: object, low: float, high: float = math.inf) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high


def _require_steps(method: Method) -> None:
    settings = method.settings
    if "classify" not in settings:
        raise FeaturelabError('names no classifier. Add [classify], with name = "cubic-svm", say.')
    classifier = settings["classify"]["name"]
    if method.is_network:
        if unusable := [s for s in ("select", "context") if s in settings]:
            raise FeaturelabError(f"{classifier} reads the signal. Remove [{unusable[0]}].")
        if method.features.get("families"):
            raise FeaturelabError(f"{classifier} reads the signal. Remove features.families.")
    elif not method.features.get("families"):
        raise FeaturelabError(
            f"names no features. Add [features], with families out of {list(FAMILIES)}."
        )
    if classifier == "context-boost" and (own := settings.keys() & {"context", "smooth"}):
        raise FeaturelabError(f"context-boost has its own [{min(own)}] step. Remove that section.")
    reads_nights = method.is_network or classifier == "context-boost"
    if reads_nights and settings.get("balance", {}).get("name") == "smote":
        raise FeaturelabError(
            f"{classifier} reads whole nights, in which SMOTE's made-up epochs have no place. "
            'Remove [balance], or use "undersample".'
        )
