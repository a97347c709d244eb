"""Finding the manifest's row for a night that was extracted or staged earlier."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from featurelab.io.discovery.manifest import Entry
from featurelab.runtime.identity import Identity, identify, identify_in_memory


class Match(NamedTuple):
    place: int  # Among the entries.
    is_certain: bool  # That the entry's recording is at hand, and the very one. Else by name only.


class EntryIndex:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        self.identities = [
            identify_in_memory(entry.opened) if entry.opened else identify(entry.recording)
            for entry in entries
        ]
        self._by_place = {own.place: place for place, own in enumerate(self.identities)}
        self._by_content: dict[str, list[int]] = defaultdict(list)
        self._by_name: dict[str, list[int]] = defaultdict(list)
        for place, entry in enumerate(entries):
            self._by_content[self.identities[place].content].append(place)
            self._by_name[entry.recording.stem].append(place)

    def find(self, name: str, subject: str | None, origin: Identity | None) -> Match | None:
        """`origin` is the recording that the night was made from, where that is known."""
        if origin and (place := self._by_place.get(origin.place)) is not None:
            return Match(place, self._is_at_hand(place))
        if origin and len(moved := self._by_content.get(origin.content, [])) == 1:
            return Match(moved[0], True)
        namesakes = [
            place
            for place in self._by_name.get(name, ())
            if subject in (None, name) or self.entries[place].subject in (None, subject)
            if not (origin and self._is_at_hand(place))  # That would be another night.
        ]
        return Match(namesakes[0], False) if len(namesakes) == 1 else None

    def _is_at_hand(self, place: int) -> bool:
        entry = self.entries[place]
        return entry.has_recording and (entry.opened is not None or entry.recording.exists())
