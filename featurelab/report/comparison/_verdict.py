"""The opening of the comparison: the result in plain words."""

from featurelab.comparison.metrics import Metrics, Protocol
from featurelab.evaluation.uncertainty import FEWEST_SUBJECTS
from featurelab.report._metrics import marked_name, ranking, stands_out_as_optimistic
from featurelab.report._wording import counted, decimal, listed, percent, signed


def headline(metrics: Metrics) -> str:
    names = ranking(metrics)
    best, first = metrics["methods"][names[0]], marked_name(metrics, names[0])
    accuracy = f"agreed with the scorer on {percent(best['accuracy'] or 0)} of epochs"
    if best["kappa"] is None:
        return f"{first} {accuracy}. Kappa is undefined, since only one stage occurs."
    kappa = f"kappa\N{NO-BREAK SPACE}{decimal(best['kappa'])}"
    if len(names) == 1:
        return f"{first} {accuracy} ({kappa})."
    tied = [name for name in names if metrics["methods"][name]["kappa"] == best["kappa"]]
    if len(tied) > 1:
        return f"{listed(tied)} tied for first place, at {kappa}."
    return f"{first} did best: it {accuracy} ({kappa})."


def margin(metrics: Metrics) -> str:
    """How far the best method leads, and whether that is more than noise."""
    too_few = f"an interval needs at least {FEWEST_SUBJECTS} subjects"
    if metrics["data"]["subjects"] < FEWEST_SUBJECTS:
        too_few += f", and this test has {metrics['data']['subjects']}"
    names = ranking(metrics)
    if stands_out_as_optimistic(metrics, names[0]):
        name = next(name for name in names if not metrics["methods"][name]["optimistic"])
        kappa = decimal(metrics["methods"][name]["kappa"] or 0)
        return f"That lead proves nothing. The best fair score is that of {name}, at kappa {kappa}."
    lead = next(iter(metrics["differences"]), None)
    if lead is None or not lead["kappa"]["difference"]:
        best = metrics["methods"][names[0]]
        if interval := best["intervals"]["kappa"]:
            return f"The 95 % interval of that kappa is {' to '.join(map(decimal, interval))}."
        enough = metrics["data"]["subjects"] >= FEWEST_SUBJECTS
        return "" if enough else f"How much of that is noise cannot be told: {too_few}."
    difference, interval = lead["kappa"]["difference"], lead["kappa"]["interval"]
    second, pairs = marked_name(metrics, lead["second"]), len(metrics["differences"])
    text = f"It leads the next best, {second}, by {decimal(difference)} in kappa"
    if lead["epochs"] < metrics["data"]["epochs"]:
        text = (
            f"On the {lead['epochs']:,} epochs that both have, its kappa differs from that of the "
            f"next best, {second}, by {signed(difference)}"
        )
    if interval is None:
        return f"{text}. Whether that is more than noise cannot be told: {too_few}."
    allowance = f", allowing for {pairs:,} pairs of methods" if pairs > 1 else ""
    text += f" (95 % interval {' to '.join(map(decimal, interval))}{allowance})."
    if excludes_zero(interval):
        return f"{text} That is more than noise: the interval excludes zero."
    return f"{text} That could be noise: the interval includes zero."


def excludes_zero(interval: list[float]) -> bool:
    return interval[0] > 0 or interval[1] < 0


def protocol_name(protocol: Protocol) -> str:
    name = {
        "subject": f"{protocol['folds']} folds by subject",
        "epoch": f"{protocol['folds']} folds of shuffled epochs",
        "cohort": "training on one cohort and testing on another",
        "none": "a test without training",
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
    if protocol["methods"] and not protocol["leaks"] and not protocol["unknown_subjects"]:
        which = " trained here" if len(protocol["methods"]) < len(metrics["methods"]) else ""
        text += f" No model{which} was tested on a subject that it had learned from."
    return text
