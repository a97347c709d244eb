"""Knowing a model's training data again, when it is tested.

A model keeps short hashes and no names. A night is known by its file, or by its hypnogram, which
stays the same whatever the channel, the features and the trimming. A person is known by name.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from featurelab.cohort.gathering import some_of
from featurelab.cohort.loading import LoadedCohort
from featurelab.errors import warn
from featurelab.methods.definition import Method
from featurelab.runtime.folders import digest
from featurelab.stages import W, to_classes

_FEWEST_BOUTS = 12  # Fewer may be alike by chance, so they count only together with the names.
_HASH_LENGTH = 12


class _TrainingSet(NamedTuple):
    title: str
    names: str  # A pattern for the start of a subject's or a recording's name.


_SLEEP_EDF = _TrainingSet("Sleep-EDF", r"sc4\d\d|st7(01|04|06|08|10|12|14|16|18|20|22)")
_NSRR = _TrainingSet("the NSRR's cohorts", r"(ccshs|cfs|chat|homepap|mesa|mros|shhs)\d?[-_]")
_PUBLIC = dict.fromkeys(("default", "default-1", "default-2"), _SLEEP_EDF) | {"yasa": _NSRR}


class _Marks(NamedTuple):
    subject: str
    names: str  # Of the subject and the recording.
    content: list[str]


def fingerprints(loaded: LoadedCohort) -> list[str]:
    marks = [_marks(loaded, night) for night in range(len(loaded.cohort.nights))]
    return sorted({mark for own in marks for mark in (own.subject, own.names, *own.content)})


def training_overlap(
    model: str,
    origin: str | None,
    known: Collection[str] | None,
    loaded: LoadedCohort,
    nights: Sequence[int],
) -> list[str]:
    """The leak, if a model has met anyone in these nights.

    `origin` is the name of a published model, and `known` holds the fingerprints of a user's.
    """
    cohort, public = loaded.cohort, _PUBLIC.get(origin or "")
    if known is None and public is None:
        warn(
            f"{model}: does not say whom it was trained on. If any of these people were among "
            "them, its score is optimistic. Train it again, and that will be noticed."
        )
    met = _known_subjects(set(known), loaded, nights) if known else set()
    for night in (cohort.nights[index] for index in nights):
        if public and any(
            re.match(public.names, n, re.I) for n in (night.subject, night.recording)
        ):
            met.add(night.subject)
    if not met:
        return []
    who = f"{len(met)} of the test subjects ({some_of(sorted(met))})"
    if public is _NSRR:
        return [f"{model} was trained on most of {public.title}, which hold {who}."]
    return [f"{model} was trained on {who}" + (f", as part of {public.title}." if public else ".")]


def inherited_overlap(method: Method, loaded: LoadedCohort, nights: Sequence[int]) -> list[str]:
    """The leak, if a method starts from a bundled model that has met anyone in these nights."""
    steps = (own.classifier for own in method.candidates or [method])
    bases = [own.section.get("model", "default") for own in steps if own.name == "adapted-default"]
    base = next((name for name in map(str, bases) if name in _PUBLIC), None)
    name = f"The model that {method.name} starts from"
    return training_overlap(name, base, (), loaded, nights) if base else []


def _known_subjects(known: set[str], loaded: LoadedCohort, nights: Iterable[int]) -> set[str]:
    certain, named, namesakes = set(), set(), set()
    for night in nights:
        subject, marks = loaded.cohort.nights[night].subject, _marks(loaded, night)
        if not known.isdisjoint(marks.content):
            certain.add(subject)
        elif marks.names in known:  # Another night under the same names: another lab's "01".
            namesakes.add(subject)
        elif marks.subject in known:
            named.add(subject)
    if doubtful := sorted(namesakes - certain):
        warn(
            f"the model was trained on other nights under the names of {some_of(doubtful)}. They "
            "count as other people; if they are the same, its score is optimistic."
        )
    return certain | (named - namesakes)


def _marks(loaded: LoadedCohort, index: int) -> _Marks:
    night = loaded.cohort.nights[index]
    subject, recording = night.subject.casefold(), night.recording.casefold()
    stages = to_classes(night.stages, 5)
    bouts = [(stage, len(list(run))) for stage, run in groupby(stages[stages >= 0].tolist())]
    # Trimming shortens or removes the wake at either end.
    if bouts and bouts[0][0] == W:
        del bouts[0]
    if bouts and bouts[-1][0] == W:
        del bouts[-1]
    names = [subject, recording] if len(bouts) < _FEWEST_BOUTS else []
    content = [_hash("hypnogram", bouts, names)]
    if identity := loaded.sources[index].table.metadata.get("identity"):
        content.append(_hash("file", identity[1]))
    return _Marks(_hash("subject", subject), _hash("night", subject, recording), content)


def _hash(*values: object) -> str:
    return digest(*values)[:_HASH_LENGTH]
