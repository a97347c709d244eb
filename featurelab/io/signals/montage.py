"""Choosing among the channels of a recording, and deriving those that it lacks."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from featurelab.errors import FeaturelabError, unknown_choice, warn
from featurelab.io.signals.channels import (
    KINDS,
    STANDARD_DERIVATIONS,
    canonical_name,
    channel_kind,
    parse_derivation,
    preference,
    spelling_key,
)

# Slower than this, a channel is an envelope or a trend, whatever its label says.
_WAVEFORM_HZ = 50
_NUMBERED = re.compile(r"(.*?)\s*#(\d{1,4})")


@dataclass(frozen=True)
class Channel:
    """A channel as it is stored. `n_samples` leaves gaps out."""

    label: str
    unit: str
    sampling_frequency: float
    n_samples: int
    kind: str
    usable: bool = True
    bad: bool = False  # Marked so by the user, in MNE.


class Choice(NamedTuple):
    """A signal as a sum of stored channels: pairs of index and sign."""

    name: str
    kind: str
    terms: tuple[tuple[int, int], ...]


class Montage:
    def __init__(self, channels: Sequence[Channel], where: object) -> None:
        self._channels = channels
        self._where = where
        self.names = _unique_names(channels)

    def choose(self, name: str | None) -> Choice:
        wanted = "EEG" if name is None else name.strip()
        is_kind = wanted.upper() in KINDS
        if name is not None and (index := self._find(wanted, exact=is_kind)) is not None:
            if not self._channels[index].usable:
                raise FeaturelabError(
                    f"{self._where}: channel {self._channels[index].label!r} has no samples or an "
                    "empty range in the header. Choose another with --channel."
                )
            return self._stored(index)
        if is_kind:
            if ranked := self.ranked(wanted.upper()):
                return ranked[0]
            raise FeaturelabError(
                f"{self._where}: no usable channel is labelled as {wanted.upper()}. "
                f"Name one with --channel: {', '.join(self._labels())}."
            )
        if derived := self._derive(wanted):
            return derived
        raise unknown_choice("channel", name, self._labels(), where=self._where)

    def ranked(self, kind: str) -> list[Choice]:
        """The usable signals of one kind, best first."""
        choices = [
            self._stored(index)
            for index, channel in enumerate(self._channels)
            if channel.kind == kind and channel.usable
        ]
        if kind == "EEG":
            lacking = (name for name in STANDARD_DERIVATIONS if name not in self.names)
            choices += filter(None, map(self._derive, lacking))

        def rank(choice: Choice) -> tuple[object, ...]:
            slow = self._channels[choice.terms[0][0]].sampling_frequency < _WAVEFORM_HZ
            return slow, preference(choice.name.partition("#")[0], kind)

        return sorted(choices, key=rank)

    def _stored(self, index: int) -> Choice:
        return Choice(self.names[index], self._channels[index].kind, ((index, 1),))

    def _labels(self) -> list[str]:
        return _numbered([channel.label for channel in self._channels])

    def _find(self, wanted: str, *, exact: bool) -> int | None:
        matches = self._matches(wanted, exact=exact)
        if len(matches) > 1:
            warn(
                f"{self._where}: {len(matches)} channels are called {wanted!r}. Using the first; "
                f"choose with '{wanted}#1' or '{wanted}#2'."
            )
        if matches and (self._channels[matches[0]].label == wanted or "#" not in wanted):
            return matches[0]
        if wanted in self.names:
            return self.names.index(wanted)
        if numbered := _NUMBERED.fullmatch(wanted):
            matches = self._matches(numbered[1], exact=False)
            if 1 <= int(numbered[2]) <= len(matches):
                return matches[int(numbered[2]) - 1]
        return None

    def _matches(self, wanted: str, *, exact: bool) -> list[int]:
        """The channels with this very label, or else with another spelling of it."""
        labels = list(enumerate(channel.label for channel in self._channels))
        same = [index for index, label in labels if label.casefold() == wanted.casefold()]
        if same or exact or "#" in wanted:
            return same
        key = spelling_key(canonical_name(wanted))
        return [index for index, label in labels if spelling_key(canonical_name(label)) == key]

    def _derive(self, wanted: str) -> Choice | None:
        """A-B as the reverse of B-A, or as the sum of A-X and X-B for any X."""
        target = parse_derivation(wanted)
        if target is None or target.reference in ("", target.active):
            return None
        name, kind = str(target), channel_kind(wanted)
        for index, sign, other in self._paths_from(target.active):
            if other == target.reference:
                return Choice(name, kind, ((index, sign),))
        for (first, first_sign, via), (second, second_sign, other) in product(
            self._paths_from(target.active), self._paths_from(target.reference)
        ):
            rates = {self._channels[index].sampling_frequency for index in (first, second)}
            if via == other and len(rates) == 1:
                return Choice(name, kind, ((first, first_sign), (second, -second_sign)))
        return None

    def _paths_from(self, electrode: str) -> Iterator[tuple[int, int, str]]:
        """Index, sign and X of each channel that, times the sign, is `electrode` minus X."""
        for index, channel in enumerate(self._channels):
            if channel.usable and (derivation := parse_derivation(channel.label)):
                if derivation.active == electrode:
                    yield index, 1, derivation.reference
                elif derivation.reference == electrode:
                    yield index, -1, derivation.active


def _unique_names(channels: Sequence[Channel]) -> list[str]:
    return _numbered([canonical_name(channel.label) for channel in channels])


def _numbered(names: list[str]) -> list[str]:
    """The names, with `#2`, `#3` after those that repeat."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return numbered
