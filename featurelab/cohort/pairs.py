"""Finding the same recordings in two lists, by their content."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, TypeVar

from featurelab.cohort.source import Source

_Old = TypeVar("_Old", bound=Source)
_Keys = Callable[[Source], Iterable[Hashable]]


def _always(old: Source, new: Source) -> bool:
    return True


class Pairs(Generic[_Old]):
    """Each recording is paired once at most, so that two copies stay two. Ask the surest first."""

    def __init__(self, old: Sequence[_Old], new: Sequence[Source]) -> None:
        self._old, self._new = old, new
        self.partners: dict[int, int] = {}  # The place in `new`, by the place in `old`.

    def by_content(self, allowed: Callable[[_Old, Source], bool] = _always) -> None:
        """The very same file, then one that has moved, then one whose header was edited too."""
        self.by(lambda own: own.aliases)
        self.by(lambda own: own.identities)
        self.by(lambda own: [identity.content for identity in own.identities], allowed)
        self.by(lambda own: filter(None, [own.fingerprint]), allowed)

    def by_place(self) -> None:
        """A file that has changed is taken to be edited, unless its samples tell otherwise."""

        def may_be_edited(old: _Old, new: Source) -> bool:
            return not (old.fingerprint and new.fingerprint)

        self.by(lambda own: [identity.place for identity in own.identities], may_be_edited)

    def by(
        self,
        keys: _Keys,
        allowed: Callable[[_Old, Source], bool] = _always,
        *,
        only_if_alone: bool = False,
    ) -> list[int]:
        """Pair those that share a key, namesakes first. Returns their places in `old`."""
        taken = set(self.partners.values())
        free = [place for place in range(len(self._new)) if place not in taken]
        if not free:
            return []
        waiting = [place for place in range(len(self._old)) if place not in self.partners]
        wanted = {place: list(keys(self._old[place])) for place in waiting}
        holders = defaultdict(list)
        for place in free if any(wanted.values()) else ():  # A key may be slow to compute.
            for key in keys(self._new[place]):
                holders[key].append(place)
        for namesakes_only in (True, False):
            for place in (place for place in waiting if place not in self.partners):
                old = self._old[place]
                found = {
                    other
                    for key in wanted[place]
                    for other in holders[key]
                    if other not in taken and allowed(old, self._new[other])
                    if not namesakes_only or self._new[other].label.stem == old.label.stem
                }
                if len(found) == 1 or (found and not only_if_alone):
                    self.partners[place] = min(found)
                    taken.add(min(found))
        return [place for place in waiting if place in self.partners]

    def unpaired(self) -> list[Source]:
        taken = set(self.partners.values())
        return [own for place, own in enumerate(self._new) if place not in taken]
