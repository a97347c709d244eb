"""What shows only when nights are seen side by side."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from featurelab._arrays import Floats
from featurelab.scores.duplicates import find_duplicates
from featurelab.sleep.checking.findings import Findings, Problem

_USUAL = 0.75  # The share of the recordings that makes a channel the cohort's own.


def cohort_problems(nights: Mapping[str, Findings]) -> Iterator[tuple[str, Problem]]:
    for group in _copies(nights):
        for name in group:
            others = " and ".join(other for other in group if other != name)
            yield name, Problem("duplicate", f"It is there twice: a duplicate of {others}.")
    yield from _without_the_usual_lead(nights)
    unknown = "Its subject is unknown. Give a manifest with a subject column."
    for name, found in nights.items():
        if found.subject is None and found.epochs and len(nights) > 1:
            yield name, Problem("subject", unknown)


def _copies(nights: Mapping[str, Findings]) -> Iterator[list[str]]:
    by_width: dict[int, dict[str, Floats]] = defaultdict(dict)
    for name, found in nights.items():
        if found.values is not None:
            by_width[found.values.shape[1]][name] = found.values
    for alike in by_width.values():
        names = list(alike)
        yield from ([names[place] for place in group] for group in find_duplicates(alike.values()))


def _without_the_usual_lead(nights: Mapping[str, Findings]) -> Iterator[tuple[str, Problem]]:
    """With no lead that all have, features would be pooled from different derivations."""
    having = {name: found for name, found in nights.items() if found.leads}
    counts = Counter(lead for found in having.values() for lead in found.leads)
    if not counts:
        return
    usual, count = counts.most_common(1)[0]
    if count < _USUAL * len(having):
        return
    for name, found in having.items():
        if usual not in found.leads and not found.problems:
            sentence = f"{usual} is missing, which {count} of the other recordings have."
            yield name, Problem("missing", sentence)
