"""The XML of Compumedics Profusion, and its translation by the NSRR."""

import re
from typing import TYPE_CHECKING

from featurelab.errors import FeaturelabError
from featurelab.io.hypnograms.raw_labels import HypnogramFile, RawLabels
from featurelab.io.text import parse_number, quoted

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


def read_profusion(source: HypnogramFile) -> RawLabels | None:
    root = _parse(source, "CMPStudyConfig")
    if root is None:
        return None
    labels = [stage.text or "" for stage in root.iterfind("{*}SleepStages/{*}SleepStage")]
    step = _seconds(root, "EpochLength", source)
    onsets = [step * epoch for epoch in range(len(labels))]
    return RawLabels(labels, onsets, [step] * len(labels), coding="rk", coding_is_fixed=True)


def read_nsrr(source: HypnogramFile) -> RawLabels | None:
    root = _parse(source, "PSGAnnotation")
    if root is None:
        return None
    stages = [
        event
        for event in root.iterfind(".//{*}ScoredEvent")
        if event.findtext("{*}EventType", "").strip().casefold().startswith("stages")
    ]
    return RawLabels(
        labels=[event.findtext("{*}EventConcept", "").rpartition("|")[2] for event in stages],
        onsets=[_seconds(event, "Start", source) for event in stages],
        durations=[_seconds(event, "Duration", source) for event in stages],
        coding="rk",
        coding_is_fixed=True,
    )


def _parse(source: HypnogramFile, root_name: str) -> "Element | None":
    text = source.text.lstrip()
    if not text.startswith("<") or not re.search(rf"<(\w{{1,20}}:)?{root_name}\b", text[:100_000]):
        return None
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException as error:
        raise FeaturelabError(
            f"{source.path}: declares XML entities, which are never expanded. Remove its DOCTYPE."
        ) from error
    except ElementTree.ParseError as error:
        raise FeaturelabError(
            f"{source.path}: is not well-formed XML ({error}). Copy or export it again."
        ) from error
    return root


def _seconds(parent: "Element", tag: str, source: HypnogramFile) -> float:
    text = parent.findtext(f"{{*}}{tag}", "")
    seconds = parse_number(text)
    if seconds is None or (seconds <= 0 and tag == "EpochLength"):
        raise FeaturelabError(
            f"{source.path}: <{tag}> is {quoted(text)}, not a number of seconds. Export it again."
        )
    return seconds
