"""Which electrodes each stored channel joins, and the derivations that follow from that."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from featurelab.io.signals.channels import (
    STANDARD_DERIVATIONS,
    Derivation,
    channel_kind,
    parse_chin,
    parse_derivation,
)

# Pairs of a stored channel's index and its sign.
Terms = tuple[tuple[int, int], ...]

_EYE_DERIVATIONS = ("E1-M2", "E2-M2", "E2-M1", "E1-M1")


class Wiring:
    def __init__(self, labels: Mapping[int, str], rates: Sequence[float]) -> None:
        self._rates = rates
        self._leads = {index: lead for index, label in labels.items() if (lead := _parse(label))}

    def usual_derivations(self, kind: str) -> Sequence[str]:
        """Those that are better for staging than a channel against the amplifier's reference."""
        if kind == "EEG":
            return STANDARD_DERIVATIONS
        if kind == "EOG":
            derivable = [name for name in _EYE_DERIVATIONS if self.derive(name)]
            return list({name[:2]: name for name in reversed(derivable)}.values())
        chins = [
            lead for lead in self._leads.values() if channel_kind(lead.active) == kind == "EMG"
        ]
        single = list(dict.fromkeys(lead.active for lead in chins))
        if len(single) < 2 or any(channel_kind(lead.reference) == "EMG" for lead in chins):
            return []
        # Beside bipolar EEG, `EMG1` and `EMG2` are likelier two muscles than two electrodes.
        is_referential = any(lead.active in ("M1", "M2") for lead in self._leads.values())
        return [f"{single[0]}-{single[1]}"] if is_referential or "chin" in single[0] else []

    def derive(self, wanted: str) -> Terms | None:
        """A-B as the reverse of B-A, or as the sum of A-X and X-B for any X."""
        target = _parse(wanted)
        if target is None or target.reference in ("", target.active):
            return None
        for index, sign, other in self._paths_from(target.active):
            if other == target.reference:
                return ((index, sign),)
        for (first, first_sign, via), (second, second_sign, other) in product(
            self._paths_from(target.active), self._paths_from(target.reference)
        ):
            if via == other and self._rates[first] == self._rates[second]:
                return (first, first_sign), (second, -second_sign)
        return None

    def _paths_from(self, electrode: str) -> Iterator[tuple[int, int, str]]:
        """Index, sign and X of each channel that, times the sign, is `electrode` minus X."""
        for index, lead in self._leads.items():
            if lead.active == electrode:
                yield index, 1, lead.reference
            elif lead.reference == electrode:
                yield index, -1, lead.active


def _parse(label: str) -> Derivation | None:
    return parse_derivation(label) or parse_chin(label)
