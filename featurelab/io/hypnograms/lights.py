"""Lights off and lights on, as a scorer or a technician marked them."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

from featurelab.io.edf.records import Annotation
from featurelab.io.hypnograms.words import label_key
from featurelab.io.signals.recording import Recording

_ROMANCE = "(?:lumieres?|luz|luces|luc[ei])"
_OF_THE = "(?:des?|dela|delas|delle|della|la|las)?"
_OFF = re.compile(
    rf"lights?(?:off|out)|licht(?:er|en)?(?:aus|uit)|{_ROMANCE}(?:off|eteint|apagad|spent)|^loff$"
    rf"|(?:extinction|apagado|apagar|spegnimento){_OF_THE}{_ROMANCE}"
)
_ON = re.compile(
    rf"lights?on(?!set)|licht(?:er|en)?(?:an|ein|aan)|{_ROMANCE}(?:on|allume|encendid|acces)|^lon$"
    rf"|(?:allumage|encendido|encender|accensione){_OF_THE}{_ROMANCE}"
)


class LightsMarkers(NamedTuple):
    """The seconds of every marker, in order. A visit to the toilet may add a pair."""

    off: tuple[float, ...] = ()
    on: tuple[float, ...] = ()

    def shifted(self, seconds: float) -> "LightsMarkers":
        return LightsMarkers(*(tuple(time + seconds for time in times) for times in self))


def switch_of(key: str) -> Literal["off", "on"] | None:
    """What a label, as its `label_key`, says of the lights."""
    return "off" if _OFF.search(key) else "on" if _ON.search(key) else None


def find_lights(events: Iterable[Annotation]) -> LightsMarkers:
    switches = [(switch_of(label_key(event.text)), event.onset) for event in events]
    off, on = (sorted(time for own, time in switches if own == way) for way in ("off", "on"))
    return LightsMarkers(tuple(off), tuple(on))


def lights_in_recording(recording: Recording) -> LightsMarkers:
    """Those annotated in an EDF+ file or an MNE `Raw`, in seconds from its first sample."""
    return find_lights(recording.read_annotations())
