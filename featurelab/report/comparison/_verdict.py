"""The opening of the comparison: the result in plain words, and the reasons to doubt it."""

from collections.abc import Iterator

from featurelab.evaluation.uncertainty import FEWEST_SUBJECTS
from featurelab.report._blocks import Notice, failure_notice
from featurelab.report._metrics import Metrics, across_folds, ranking
from featurelab.report._wording import counted, decimal, listed, percent, span

_FEWEST_SUBJECTS_FOR_NETWORKS = 10


def headline(metrics: Metrics) -> str:
    names = ranking(metrics)
    best = metrics["methods"][names[0]]
    accuracy = f"agreed with the scorer on {percent(best['accuracy'])} of epochs"
    if best["kappa"] is None:
        return f"{names[0]} {accuracy}. Kappa is undefined, since only one stage occurs."
    kappa = f"kappa\N{NO-BREAK SPACE}{decimal(best['kappa'])}"
    if len(names) == 1:
        return f"{names[0]} {accuracy} ({kappa})."
    tied = [name for name in names if metrics["methods"][name]["kappa"] == best["kappa"]]
    if len(tied) > 1:
        return f"{listed(tied)} tied for first place, at {kappa}."
    return f"{names[0]} did best: it {accuracy} ({kappa})."


def margin(metrics: Metrics) -> str:
    """How far the best method leads, and whether that is more than noise."""
    too_few = (
        f"an interval needs at least {FEWEST_SUBJECTS} subjects, "
        f"and this test has {metrics['data']['subjects']}"
    )
    lead = next(iter(metrics["differences"]), None)
    if lead is None or not lead["kappa"]["difference"]:
        best = metrics["methods"][ranking(metrics)[0]]
        if interval := best["intervals"]["kappa"]:
            return f"The 95 % interval of that kappa is {' to '.join(map(decimal, interval))}."
        enough = metrics["data"]["subjects"] >= FEWEST_SUBJECTS
        return "" if enough else f"How much of that is noise cannot be told: {too_few}."
    difference, interval = lead["kappa"]["difference"], lead["kappa"]["interval"]
    text = f"It leads the next best, {lead['second']}, by {decimal(difference)} in kappa"
    if interval is None:
        return f"{text}. Whether that is more than noise cannot be told: {too_few}."
    text += f" (95 % interval {' to '.join(map(decimal, interval))})."
    if excludes_zero(interval):
        return f"{text} That is more than noise: the interval excludes zero."
    return f"{text} That could be noise: the interval includes zero."


def excludes_zero(interval: list[float]) -> bool:
    return interval[0] > 0 or interval[1] < 0


def protocol_name(protocol: Metrics) -> str:
    name = {
        "subject": f"{protocol['folds']} folds by subject",
        "epoch": f"{protocol['folds']} folds of shuffled epochs",
        "cohort": "training on one cohort and testing on another",
    }[protocol["split"]]
    return name + (" (optimistic)" if protocol["leaks"] else "")


def protocol_in_words(metrics: Metrics) -> str:
    protocol, data = metrics["protocol"], metrics["data"]
    text = (
        f"The protocol was {protocol_name(protocol)}. Scores pool "
        f"{counted(data['epochs'], 'epoch')} of {protocol['epoch_length']:g} s from "
        f"{counted(data['recordings'], 'recording')} of "
        f"{counted(data['subjects'], 'subject')}, in the classes {listed(protocol['classes'])}."
    )
    if absent := [name for name, count in data["counts"].items() if not count]:
        text += f" No epoch was scored as {listed(absent).replace(' and ', ' or ')}."
    if not protocol["leaks"] and not protocol["unknown_subjects"]:
        text += " No model was tested on a subject that it had learned from."
    return text


def notices(metrics: Metrics) -> Iterator[Notice]:
    protocol, data = metrics["protocol"], metrics["data"]
    if protocol["leaks"]:
        text = "Expect lower scores on new people, because test data reached training."
        yield Notice("These scores are optimistic.", text, protocol["leaks"])
    if data["simulated"]:
        text = "The scores show that the methods run, and say nothing about real sleep."
        yield Notice("The data are simulated.", text)
    if unknown := protocol["unknown_subjects"]:
        yield Notice(
            f"The subject of {counted(unknown, 'recording')} is unknown.",
            "Each counts as a person of its own. If two are of one person, the scores are too "
            "high and the intervals too narrow. A manifest with a subject column settles it.",
        )
    networks = [name for name, result in metrics["methods"].items() if result["kind"] == "deep"]
    if networks and data["subjects"] < _FEWEST_SUBJECTS_FOR_NETWORKS:
        yield Notice(
            "Too few subjects to judge a network.",
            f"With {counted(data['subjects'], 'subject')}, the result for {listed(networks)} says "
            "little about how a network would do on a full cohort.",
        )
    if data["failures"]:
        yield failure_notice(data["failures"])
    samples = [f"{name}: {text}" for name in ranking(metrics) for text in _sampling(metrics, name)]
    if samples:
        yield Notice("Training used sampling.", "Test epochs were never sampled.", samples)


def _sampling(metrics: Metrics, name: str) -> Iterator[str]:
    result, settings = metrics["methods"][name], metrics["protocol"]["methods"][name]
    steps = {
        "selection": "features were selected",
        "first_pass_rows": "the first pass's trees grew",
        "boosting_rows": "trees grew",
    }
    for key, step in steps.items():
        folds = [own for own in across_folds(result, key) if own["rows"] < own["available_rows"]]
        if folds:
            used, available = (span([own[k] for own in folds]) for k in ("rows", "available_rows"))
            yield f"{step} on a sample of {used} epochs, out of {available}."
    balance = settings.get("balance", {}).get("name")
    if balance == "undersample":
        yield "training epochs were dropped at random until all stages were equally common."
    if balance == "smote" or settings["classify"].get("smote"):
        yield "SMOTE added synthetic training epochs of the rarer stages."
    select = settings.get("select", {})
    if select.get("step", 1) > 1:
        yield f"the selector tried numbers of features in steps of {select['step']}."
    if select.get("search") == "coarse-to-fine":
        yield "the selector tried a coarse grid of numbers of features, then those near its best."
