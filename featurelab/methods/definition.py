"""A method, as its TOML file or a Python dictionary gives it."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from featurelab._fingerprint import fingerprint
from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.features import FAMILIES
from featurelab.io.text import is_in_code_page, read_text
from featurelab.methods.catalog import BALANCERS, IN_CONTEXT, NETWORKS, QUICK
from featurelab.methods.extraction import Extraction
from featurelab.methods.feature_settings import extraction_of, with_families
from featurelab.methods.settings import Settings, holds_objects, plain, tidy_settings
from featurelab.methods.steps import Step
from featurelab.runtime.folders import digest
from featurelab.runtime.processes import Library

DEFAULT_METHOD, DEFAULT_FOR_LABELS = "context-boost", "spectral-logistic"
BUILTIN = (
    *(DEFAULT_METHOD, "context-bands", "adapted-default", DEFAULT_FOR_LABELS),
    *("tetrolet-context", "tetrolet-svm", "milbp-vote", *NETWORKS),
)


class _Unnamed(str):
    """Equal to the name that signatures show, but told apart from a user who gives that name."""


UNNAMED = _Unnamed(DEFAULT_METHOD)


@dataclass(frozen=True)
class Method:
    name: str
    settings: Settings  # They may hold a user's functions and estimators.
    source: str
    candidates: tuple["Method", ...] = ()  # Among which each training fold chooses.
    tuned: Settings = field(default_factory=dict)  # The values that set a candidate apart.
    takes_any_family: bool = False  # Nobody named its families, so those of a table will do.

    @cached_property
    def selector(self) -> Step | None:
        return Step("select", self.settings["select"]) if "select" in self.settings else None

    @cached_property
    def transforms(self) -> list[Step]:
        given = self.settings.get("transform", [])
        return [Step("transform", own) for own in (given if isinstance(given, list) else [given])]

    @cached_property
    def classifier(self) -> Step:
        return Step("classify", self.settings["classify"])

    @property
    def steps(self) -> list[Step]:
        return [*filter(None, [self.selector]), *self.transforms, self.classifier]

    @property
    def balancer(self) -> str | None:
        return self.settings.get("balance", {}).get("name")

    @property
    def reads_signal(self) -> bool:
        return self.classifier.input == "signal"

    @property
    def is_deep(self) -> bool:
        return any(step.is_deep for step in self._every_step)

    @property
    def is_quick(self) -> bool:
        searches = self.selector or self.candidates or self.extraction(30).learning
        ours = all(step.is_ours for step in self.steps)
        return ours and not searches and self.classifier.name in QUICK

    @property
    def library(self) -> Library | None:
        return next(filter(None, (step.library for step in self._every_step)), None)

    @property
    def fingerprint(self) -> str | None:
        """Of all that decides its result on given features. None where we cannot tell."""
        return self._fingerprint(self._every_step, self.plain_settings)

    @property
    def selection_fingerprint(self) -> str | None:
        return self._fingerprint([self.selector] if self.selector else [], self.balancer)

    @property
    def from_python(self) -> bool:
        return holds_objects(self.settings)

    @property
    def plain_settings(self) -> Settings:
        return plain(self.settings)

    @property
    def features(self) -> Settings:
        return self.settings.get("features", {})

    def with_families(self, families: object) -> "Method":
        settings = self.settings | {"features": with_families(self.features, families)}
        settings.pop("description", None)
        return replace(make_method(self.name, settings, "--features"), source=self.source)

    def extraction(self, epoch_length: float) -> Extraction:
        portable = self.settings["classify"].get("portable") is True
        return extraction_of(
            self.features, epoch_length, signal=self.reads_signal, conditioned=portable
        )

    @property
    def _every_step(self) -> list[Step]:
        return [step for method in self.candidates or [self] for step in method.steps]

    def _fingerprint(self, steps: list[Step], rest: object) -> str | None:
        parts = [step.fingerprint for step in steps]
        parts += [fingerprint(own.extraction(30).learning) for own in self.candidates or [self]]
        return None if None in parts else digest(parts, rest)


def default_method(are_stages: bool) -> str:
    return DEFAULT_METHOD if are_stages else DEFAULT_FOR_LABELS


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
    method = make_method(
        stem.lower() if str(name).lower() in BUILTIN else stem, settings, str(name)
    )
    return replace(method, takes_any_family=str(name).strip().lower() == DEFAULT_FOR_LABELS)


def make_method(name: str, settings: Mapping[str, Any], source: str) -> Method:
    """Check the layout and tidy the names. Estimators check their own parameters."""
    try:
        tidy = tidy_settings(settings, source)
        method = Method(str(tidy.get("name", name)), tidy, source)
        _require_steps(method)
        method.extraction(30).settings()
    except FeaturelabError as error:
        raise FeaturelabError(f"{source}: {str(error).removeprefix(f'{source}: ')}") from error
    return method


def _require_steps(method: Method) -> None:
    settings = method.settings
    if "classify" not in settings:
        raise FeaturelabError('names no classifier. Add [classify], with name = "cubic-svm", say.')
    if method.balancer not in (None, *BALANCERS):
        raise unknown_choice("way to balance", method.balancer, BALANCERS)
    if extra := settings.get("balance", {}).keys() - {"name"}:
        raise FeaturelabError(f"[balance] takes only a name. Remove {', '.join(sorted(extra))}.")
    classifier = plain(method.classifier.name)
    if method.reads_signal:
        if unusable := [section for section in ("select", "context") if section in settings]:
            raise FeaturelabError(f"{classifier} reads the signal. Remove [{unusable[0]}].")
        if method.features.get("families"):
            raise FeaturelabError(f"{classifier} reads the signal. Remove features.families.")
    elif classifier in NETWORKS:
        raise FeaturelabError(f"{classifier} reads the signal. Remove classify.input.")
    elif not method.features.get("families"):
        raise FeaturelabError(
            f"names no features. Add [features], with families out of {list(FAMILIES)}, or give "
            'the classifier the epochs themselves with classify.input = "signal".'
        )
    if classifier == "context-boost" and (own := settings.keys() & {"context", "smooth"}):
        raise FeaturelabError(f"context-boost has its own [{min(own)}] step. Remove that section.")
    if classifier in IN_CONTEXT and "context" in settings:
        raise FeaturelabError(f"{classifier} has its own [context] step. Remove that section.")
    reads_nights = classifier in NETWORKS | IN_CONTEXT
    if reads_nights and method.transforms:
        raise FeaturelabError(f"{classifier} prepares its own input. Remove [transform].")
    if (reads_nights or method.reads_signal) and method.balancer == "smote":
        raise FeaturelabError(
            f"{classifier} reads {'whole recordings' if reads_nights else 'the signal'}, in which "
            'SMOTE\'s made-up epochs have no place. Remove [balance], or use "undersample".'
        )
