"""Fitting a classifier that reads whole recordings, and so makes its own context."""

from typing import Any

import numpy as np
from sklearn.utils.validation import has_fit_parameter

from featurelab._arrays import Integers
from featurelab.classifiers import ContextBoost
from featurelab.labels import UNLABELLED
from featurelab.methods.predictor import has_values, spaced
from featurelab.methods.rows import StoredEpochs
from featurelab.methods.suiting import has_sequences
from featurelab.methods.values import Values


def fit_to_recordings(
    classifier: Any, values: Values, rows: Integers, columns: Integers, names: list[str]
) -> None:
    """The other epochs of those recordings go along as context, with their labels hidden."""
    cohort = values.cohort
    nights = np.unique(cohort.night_of_row[rows])
    y = np.full_like(cohort.classes, UNLABELLED)
    y[rows] = cohort.classes[rows]
    epochs = spaced(cohort.epochs) if cohort.trials else cohort.epochs
    if hasattr(classifier, "_fit_recordings"):  # It never holds more than one.
        read, spans = values.reader(columns), [slice(*cohort.edges[n : n + 2]) for n in nights]
        parts = [y[span] for span in spans], [epochs[span] for span in spans]
        classifier._fit_recordings(lambda i: read(int(nights[i])), *parts, feature_names=names)
        return
    every_row = np.flatnonzero(np.isin(cohort.night_of_row, nights))
    X: Any
    if values.reads_signal:
        X = StoredEpochs(values.column_map, nights.tolist())
    else:
        X = values.at(every_row, values.reader(columns))
        present = has_values(X) | (y[every_row] != UNLABELLED)
        X, every_row = X[present], every_row[present]
    offered = {
        "groups": cohort.subject_of_row[every_row],
        "recordings": cohort.night_of_row[every_row],
        "epochs": epochs[every_row],
        "scored": y[every_row] != UNLABELLED,
        "feature_names": names,
        "subjects": np.array(cohort.subjects)[cohort.subject_of_row[every_row]],
        "classes": cohort.labels.names,
    }
    if isinstance(classifier, ContextBoost) and not has_sequences(cohort):
        del offered["recordings"], offered["epochs"]
    taken = {key: own for key, own in offered.items() if has_fit_parameter(classifier, key)}
    if "scored" in taken:
        classifier.fit(X, y[every_row], **taken)
    else:
        scored = np.flatnonzero(offered["scored"])
        taken = {k: v[scored] if isinstance(v, np.ndarray) else v for k, v in taken.items()}
        classifier.fit(X[scored], y[every_row][scored], **taken)
