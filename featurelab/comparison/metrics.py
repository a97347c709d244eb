"""The records of metrics.json. At run time each is a plain dictionary.

Keys may be added, but never removed or given another meaning. Files of the first release lack
those under "Added later", so the public figures must not rely on them.
"""

from typing import Any, Literal, NotRequired, TypedDict

from featurelab.evaluation.agreement import BriefScores, FullScores, Score
from featurelab.evaluation.calibration import Calibration
from featurelab.evaluation.uncertainty import Difference, Interval
from featurelab.methods.definition import Settings
from featurelab.methods.learned import Learned

Split = Literal["subject", "epoch", "cohort", "none"]  # "none" where nothing is trained.
Kind = Literal["shallow", "deep", "pre-trained", "hypnograms"]


class Protocol(TypedDict):
    inputs: list[str]
    test: list[str] | None
    split: Split
    select_once: bool
    also_shuffled: bool
    optimistic: bool
    leaks: list[str]  # The reasons for that, as sentences.
    folds: int
    seed: int
    classes: list[str]
    channels: list[str]
    coding: str | None
    stage_column: str | None
    epoch_length: float
    trim_wake: float | None
    unknown_subjects: int
    methods: dict[str, Settings]  # Of those that were trained.
    versions: dict[str, str]
    # Added later.
    time_column: str | None
    balanced_test: bool


class Data(TypedDict):
    """What was tested."""

    subjects: int
    recordings: int
    epochs: int
    counts: dict[str, int]
    simulated: bool
    failures: dict[str, str]
    # Added later.
    trimmed_wake_min: float | None  # Either side of sleep, if the nights are or look trimmed.


class Inputs(TypedDict):
    families: list[str]
    channels: list[str]
    count: int
    sampling_frequency: float | None


class Cost(TypedDict):
    extraction_s: float | None
    training_s: float | None
    prediction_s: float | None
    model_bytes: int | None


class Fold(BriefScores, Learned):
    training_epochs: int


class Group(BriefScores):
    subjects: int


class VariantOf(TypedDict):
    method: str
    varied: dict[str, Any]  # The value of each `section.key`.


class BaselineOrigin(TypedDict):
    source: str  # As given to --model or --predictions.
    description: str
    missing_epochs: int  # Test epochs to which it gave no stage,
    missing_nights: dict[str, str]  # and the cause for each night that it lacks altogether.


class Description(TypedDict):
    """All that is known of a method before it is scored."""

    kind: Kind
    features: Inputs
    cost: Cost
    folds: list[Fold]
    # Added later.
    optimistic: bool
    leaks: list[str]
    variant: NotRequired[VariantOf]
    baseline: NotRequired[BaselineOrigin]


class MethodResult(FullScores, Description):
    intervals: dict[Score, Interval]
    per_subject: dict[str, BriefScores]
    by: dict[str, dict[str, Group]]  # For each of the manifest's columns, and each of its values.
    shuffled: NotRequired[BriefScores]
    # Added later.
    calibration: Calibration | None  # None for hypnograms, which state no confidence.


class Pair(TypedDict):
    """The first method minus the second, on the epochs that both have."""

    first: str
    second: str
    accuracy: Difference
    macro_f1: Difference
    kappa: Difference
    # Added later.
    epochs: int


class Metrics(TypedDict):
    format_version: int
    protocol: Protocol
    data: Data
    methods: dict[str, MethodResult]
    differences: list[Pair]  # From the best pair down.
