"""Choosing the channels that a model is applied to."""

from collections.abc import Sequence

from featurelab.cohort.channels import line_up
from featurelab.errors import FeaturelabError, warn
from featurelab.io.signals.channels import channel_kind
from featurelab.io.signals.recording import Recording

MOST_LEADS = 4
_SLOWEST_LEAD_HZ = 90


def front_and_centre(recording: Recording) -> Sequence[str | None]:
    """The EEG derivations that stagers do best on, and failing them the best there is."""
    names = [name for name in fast_leads(recording) if name.startswith(("C", "F"))]
    referenced = [name for name in names if "-" in name]
    return (referenced or names)[:MOST_LEADS] or [None]


def fast_leads(recording: Recording) -> list[str]:
    """The EEG derivations that are sampled fast enough for every band, best first."""
    return [
        choice.name
        for choice in recording.montage.ranked("EEG")
        if recording.channels[choice.terms[0][0]].sampling_frequency >= _SLOWEST_LEAD_HZ
    ]


def nearest_channels(recording: Recording, trained: Sequence[str]) -> list[str]:
    """The channels that a model knows, or else the best others of their kinds."""
    montage, found = recording.montage, {}
    for name in trained:
        try:
            found[name] = montage.choose(name).name
        except FeaturelabError:
            if channel_kind(name) == "other":
                raise
    for name in (name for name in trained if name not in found):
        free = [c.name for c in montage.ranked(channel_kind(name)) if c.name not in found.values()]
        found[name] = free[0] if free else montage.choose(name).name
        warn(f"{recording}: has no {name}, on which the model was trained. Using {found[name]}.")
    return [found[name] for name in trained]


def sets_of(names: Sequence[str], trained: Sequence[str], where: object) -> list[list[str]]:
    """A model of one channel takes each in turn, and one of several takes them together."""
    if len(trained) == 1:
        return [line_up([name], trained, where) for name in names]
    if len(names) != len(trained):
        raise FeaturelabError(
            f"{where}: the model takes the channels {', '.join(trained)}. "
            f"Choose {len(trained)} like them with --channel."
        )
    return [line_up(names, trained, where)]
