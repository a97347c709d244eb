"""What a model says about itself. These keys are part of the model file."""

from typing import Any, NotRequired, TypedDict


class MethodInfo(TypedDict):
    name: str
    settings: dict[str, Any]  # As in its TOML file.


class TrainingInfo(TypedDict):
    subjects: int
    recordings: int
    counts: dict[str, int]  # Of the epochs in each class.
    simulated: bool
    seed: int
    note: NotRequired[str]  # Credit for the data.
    fingerprints: NotRequired[list[str]]  # Hashes by which its nights are known again.


class ModelInfo(TypedDict):
    name: NotRequired[str]  # Of a bundled model, such as "default-1".
    method: MethodInfo
    classes: list[str]
    channels: list[str]
    extraction: dict[str, Any]  # As `Extraction.settings` gives them.
    training: TrainingInfo
    versions: dict[str, str]
