"""Saying what a method is, from the steps that are fitted and never from its name."""

from collections.abc import Iterator, Sequence

import numpy as np

from featurelab.methods.catalog import FAMILY_WORDS
from featurelab.methods.definition import BUILTIN, Method, builtin_description
from featurelab.methods.extraction import split_column
from featurelab.methods.rows import Cohort, ColumnMap
from featurelab.methods.settings import Settings, value_text
from featurelab.methods.suiting import has_sequences, weighs_classes

_MOST_CHANNELS = 6
_BALANCING = {"undersample": "undersampling to equal classes", "smote": "SMOTE"}


def describe(method: Method, cohort: Cohort, column_map: ColumnMap) -> str:
    """`method` is suited to the cohort already."""
    sentences = [
        f"Input: {_input(method, column_map)}",
        f"Steps: {'; '.join(_steps(method, cohort))}",
    ]
    if weighs_classes(method, cohort):
        sentences.append("The classes weigh equally in training")
    if grid := method.settings.get("tune"):
        choices = [f"{key} from {_listed(list(map(value_text, own)))}" for key, own in grid.items()]
        sentences.append(f"Inner folds of the training data choose {'; '.join(choices)}")
    # A built-in method's words, which a copy of its file keeps, may speak of other steps.
    own = method.settings.get("description")
    if own and own not in map(builtin_description, BUILTIN):
        sentences.insert(0, own.rstrip("."))
    return " ".join(f"{sentence}." for sentence in sentences)


def _input(method: Method, column_map: ColumnMap) -> str:
    settings, channels = column_map.settings, list(filter(None, column_map.channels))
    held = {split_column(column)[1] for column in column_map.columns}
    if "" in held and not method.reads_signal:
        count = len(column_map.columns)
        return f"{count:,} column{'s' * (count != 1)} of the table"
    families = [FAMILY_WORDS.get(name, name) for name in settings["families"]]
    words = "the signal" if method.reads_signal else f"the {_listed(families)} features"
    if channels:
        few = len(channels) <= _MOST_CHANNELS
        words += f" of {_listed(channels) if few else f'{len(channels)} channels'}"
    words += f" at {settings['sampling_frequency']:g} Hz"
    if band := settings.get("band_pass"):
        words += f", filtered to {band[0]:g}-{band[1]:g} Hz"
    if notches := settings.get("notch"):
        words += f", with a notch at {_listed([f'{hertz:g}' for hertz in notches])} Hz"
    return words


def _steps(method: Method, cohort: Cohort) -> Iterator[str]:
    tuned = method.settings.get("tune", {})
    if method.balancer == "undersample":
        yield _BALANCING["undersample"]
    for step in method.steps:
        if step is (method.transforms or [method.classifier])[0]:
            if "context" in method.settings:
                yield "the context of neighbouring epochs"
            if method.balancer == "smote":
                yield _BALANCING["smote"]
        if f"{step.role}.name" in tuned:
            yield f"one of {_listed(list(map(value_text, tuned[f'{step.role}.name'])))}"
        elif step.name == "context-boost" and not has_sequences(cohort):
            yield "gradient boosting on each epoch alone"
        elif step.name == "linear-context":
            yield from _linear_context(step.section, cohort)
        else:
            yield step.described(but=[key.removeprefix(f"{step.role}.") for key in tuned])
    if "smooth" in method.settings:
        yield "smoothing over time"


def _linear_context(given: Settings, cohort: Cohort) -> Iterator[str]:
    from featurelab.classifiers import LinearContext

    own = LinearContext().get_params() | given
    yield "the square roots of any histograms"
    is_long = own["long_recording"] and np.diff(cohort.edges).max() >= own["long_recording"]
    if is_long and cohort.labels.unit == "epoch":
        yield "subtracting the mean of each long recording"
    in_context = own["half_life"] and not cohort.trials
    yield "principal components" + (" and their running mean" if in_context else "")
    yield "logistic regression"


def _listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
