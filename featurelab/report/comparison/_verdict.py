"""The opening of the comparison: the result in plain words."""

from collections.abc import Iterator

from featurelab.cohort.gathering import some_of
from featurelab.comparison.metrics import Metrics, Protocol
from featurelab.report._metrics import (
    cases_in_words,
    has_chance,
    lacks_epochs,
    lead_of,
    lead_score,
    leading,
    marked_name,
    one_row_each,
    pair_of,
    ranking,
    stands_out_as_optimistic,
)
from featurelab.report._wording import counted, decimal, listed, percent, score_name, signed
from featurelab.scores.uncertainty import FEWEST_SUBJECTS


def verdict(metrics: Metrics) -> list[str]:
    """The headline, and then a paragraph for each further thing that can be said."""
    said = [headline(metrics), against_chance(metrics), margin(metrics), against_tetrolet(metrics)]
    return [text for text in said if text]


def headline(metrics: Metrics) -> str:
    if has_chance(metrics):
        return _headline_against_chance(metrics)
    names = ranking(metrics)
    best, first = metrics["methods"][names[0]], marked_name(metrics, names[0])
    accuracy = f"agreed with the scorer on {percent(best['accuracy'] or 0)} of epochs"
    if best["kappa"] is None:
        return f"{first} {accuracy}. Kappa is undefined, since only one class occurs."
    kappa = f"kappa\N{NO-BREAK SPACE}{decimal(best['kappa'])}"
    if len(names) == 1:
        return f"{first} {accuracy} ({kappa})."
    if lacks_epochs(metrics, names[0]):
        return _headline_of_a_part(metrics, names)
    alike = ((n, metrics["methods"][n]) for n in names if not lacks_epochs(metrics, n))
    if len(tied := [name for name, own in alike if own["kappa"] == best["kappa"]]) > 1:
        return f"{listed(tied)} tied for first place, at {kappa}."
    return f"{first} did best: it {accuracy} ({kappa})."


def _headline_of_a_part(metrics: Metrics, names: list[str]) -> str:
    best, all_epochs = metrics["methods"][names[0]], metrics["data"]["epochs"]
    part = f"only {best['epochs']:,} of the {all_epochs:,} test epochs"
    if not lead_of(metrics, names[0], names[1], "kappa")["difference"]:
        return f"{names[0]} has {part}, and cannot be set above {names[1]} on those."
    return f"{names[0]} has {part}, and leads on those that it shares with the others."


def _headline_against_chance(metrics: Metrics) -> str:
    best, *others = ranking(metrics)
    results = metrics["methods"]
    value, chance = leading(results[best])["balanced_accuracy"], metrics["data"]["chance"]
    if value is None:
        return "Only one class was tested, so nothing can be held against chance."
    score = (
        f"a balanced accuracy of {decimal(value)} over {cases_in_words(metrics)}, "
        f"where chance is {decimal(chance['balanced_accuracy'])}"
    )
    if results[best]["beats_chance"]:
        tied = [name for name in others if leading(results[name])["balanced_accuracy"] == value]
        if tied:
            return f"{listed([best, *tied])} tied for first place, with {score}."
        return f"{best} {'did best and ' * bool(others)}beat chance, with {score}."
    if any(own["beats_chance"] is not False for own in results.values()):
        return f"{best} has {score}."
    if others:
        return f"No method beat chance. The highest score, that of {best}, is {score}."
    return f"{best} did not beat chance. It has {score}."


def against_chance(metrics: Metrics) -> str:
    if not has_chance(metrics) or metrics["data"]["chance"]["balanced_accuracy"] == 1:
        return ""
    names, results = ranking(metrics), metrics["methods"]
    if results[names[0]]["optimistic"]:
        return "That score is optimistic, so it cannot show that anything beat chance."
    interval = leading(results[names[0]])["intervals"]["balanced_accuracy"]
    if interval is None:
        return f"Whether that beats chance cannot be told: {_too_few(metrics)}."
    parts = [f"Its 95 % interval is {' to '.join(map(decimal, interval))}."]
    beat = [name for name in names if results[name]["beats_chance"]]
    if beat and len(names) > 1:
        parts.append(f"{some_of(beat)} beat chance.")
    if beat and (rest := [name for name in names if name not in beat]):
        parts.append(f"{some_of(rest)} did not.")
    if len(names) > 2:
        parts.append(f"The test against chance allows for trying {len(names)} methods.")
    if not beat:
        parts.append("More data might yet show an effect, but these do not.")
    return " ".join(parts)


def margin(metrics: Metrics) -> str:
    """How far the best method leads, and whether that is more than noise."""
    names, results = ranking(metrics), metrics["methods"]
    if stands_out_as_optimistic(metrics, names[0]):
        name = next(name for name in names if not results[name]["optimistic"])
        kappa = decimal(results[name]["kappa"] or 0)
        return f"That lead proves nothing. The best fair score is that of {name}, at kappa {kappa}."
    if has_chance(metrics) and not any(own["beats_chance"] for own in results.values()):
        return ""
    score = lead_score(metrics)
    if len(names) == 1 or not (gap := lead_of(metrics, names[0], names[1], score)["difference"]):
        if has_chance(metrics):
            return ""
        if interval := results[names[0]]["intervals"][score]:
            return f"The 95 % interval of its kappa is {' to '.join(map(decimal, interval))}."
        enough = metrics["data"]["subjects"] >= FEWEST_SUBJECTS
        return "" if enough else f"How much of that is noise cannot be told: {_too_few(metrics)}."
    first, second = names[0] if has_chance(metrics) else "It", marked_name(metrics, names[1])
    text = f"{first} leads the next best, {second}, by {decimal(gap)} in {score_name(score)}"
    if (shared := pair_of(metrics, names[0], names[1])["epochs"]) < metrics["data"]["epochs"]:
        text = (
            f"On the {shared:,} epochs that both have, its kappa differs from that of the "
            f"next best, {second}, by {signed(gap)}"
        )
    return text + _beyond_noise(metrics, names[0], names[1])


def against_tetrolet(metrics: Metrics) -> str:
    """The best method on the user's own features, against the best on L-tetrolet's."""
    features = {name: metrics["methods"][name]["features"] for name in ranking(metrics)}
    theirs = [name for name, own in features.items() if own["families"] == ["tetrolet"]]
    yours = [name for name, own in features.items() if own["own"]]
    if not (theirs and yours):
        return ""
    lead, score = lead_of(metrics, yours[0], theirs[0], lead_score(metrics)), lead_score(metrics)
    if lead["interval"] is None or metrics["methods"][yours[0]]["optimistic"]:
        answer = "That cannot be told here"
    elif excludes_zero(lead["interval"]):
        answer = "Yes" if lead["interval"][0] > 0 else "No, L-tetrolet does better"
    else:
        answer = "These data do not show that"
    return (
        f"Does {listed(features[yours[0]]['families'])} beat L-tetrolet? {answer}: "
        f"{yours[0]} differs from {theirs[0]} by {signed(lead['difference'] or 0)} in "
        f"{score_name(score)}"
    ) + _beyond_noise(metrics, yours[0], theirs[0])


def _beyond_noise(metrics: Metrics, first: str, second: str) -> str:
    """The end of a sentence that gave a difference."""
    interval = lead_of(metrics, first, second, lead_score(metrics))["interval"]
    if interval is None:
        return (
            f". Whether that is more than noise cannot be told: {_too_few(metrics, first, second)}."
        )
    pairs = len(metrics["differences"])
    allowance = f", allowing for {pairs:,} pairs of methods" if pairs > 1 else ""
    text = f" (95 % interval {' to '.join(map(decimal, interval))}{allowance})."
    if excludes_zero(interval):
        return f"{text} That is more than noise: the interval excludes zero."
    return f"{text} That could be noise: the interval includes zero."


def _too_few(metrics: Metrics, *names: str) -> str:
    each = [set(metrics["methods"][name]["per_subject"]) for name in names]
    count, what = len(set.intersection(*each)) if each else metrics["data"]["subjects"], "subjects"
    if has_chance(metrics) and count == 1:
        what = "recordings" if metrics["protocol"]["label"]["unit"] == "recording" else "epochs"
        count = metrics["data"]["recordings" if what == "recordings" else "epochs"]
    this_test = f", and this test has {count}" if count < FEWEST_SUBJECTS else ""
    return f"an interval needs at least {FEWEST_SUBJECTS} {what}{this_test}"


def excludes_zero(interval: list[float]) -> bool:
    return interval[0] > 0 or interval[1] < 0


def protocol_name(protocol: Protocol) -> str:
    return {
        "subject": f"{protocol['folds']} folds by subject",
        "recording": f"{protocol['folds']} folds by recording",
        "time": f"{protocol['folds']} blocks of time",
        "epoch": f"{protocol['folds']} folds of shuffled epochs",
        "cohort": "training on one cohort and testing on another",
        "none": "a test without training",
    }[protocol["split"]] + (" (optimistic)" if protocol["leaks"] else "")


def protocol_in_words(metrics: Metrics) -> str:
    return " ".join(_protocol_sentences(metrics))


def _protocol_sentences(metrics: Metrics) -> Iterator[str]:
    protocol, data, label = metrics["protocol"], metrics["data"], metrics["protocol"]["label"]
    stratified = has_chance(metrics) and protocol["split"] in ("subject", "recording")
    yield f"The protocol was {protocol_name(protocol)}{', stratified by class' * stratified}."
    epochs = f"{counted(data['epochs'], 'epoch')} of {protocol['epoch_length']:g} s from "
    yield (
        f"Scores pool {'' if one_row_each(metrics) else epochs}"
        f"{counted(data['recordings'], 'recording')} of {counted(data['subjects'], 'subject')}, "
        f"in the classes {listed(protocol['classes'])}."
    )
    if events := protocol["events"]:
        offset = protocol["event_offset"]
        when = f"{abs(offset):g} s {'after' if offset > 0 else 'before'}" if offset else "at"
        yield f"An epoch begins {when} each of the events {listed(events)}."
    if label["unit"] != "epoch":
        yield (
            f"The label {label['column']} belongs to a whole {label['unit']}, so each gets one "
            "decision, from the mean of its probabilities."
        )
    if absent := [name for name, count in data["counts"].items() if not count]:
        yield f"No epoch was scored as {listed(absent, 'or')}."
    leaky = any(metrics["methods"][name]["optimistic"] for name in protocol["methods"])
    certain = not (leaky or protocol["leaks"] or protocol["unknown_subjects"])
    if certain and protocol["split"] in ("subject", "cohort"):
        which = " trained here" if len(protocol["methods"]) < len(metrics["methods"]) else ""
        yield f"No model{which} was tested on a subject that it had learned from."
