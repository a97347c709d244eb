"""All methods side by side: their scores, their differences and what they cost."""

from collections.abc import Sequence

from featurelab.comparison.metrics import MethodResult, Metrics, Pair
from featurelab.evaluation.uncertainty import FEWEST_SUBJECTS
from featurelab.report._blocks import Block, Estimate, Format, Heading, Section, Table
from featurelab.report._metrics import marked_name, ranking, stands_out_as_optimistic
from featurelab.report._wording import SCORES, decimal, duration, file_size, signed, whole
from featurelab.report.comparison._verdict import excludes_zero
from featurelab.report.figures._canvas import chart
from featurelab.report.figures._score_plots import plot_cost, plot_leaderboard

TITLES = ("Kappa", "Accuracy", "Macro-F1")
_MOST_OPEN_ROWS = 15
_MOST_PAIRS = 300


def leaderboard_section(metrics: Metrics, drawn: Sequence[str]) -> Section:
    """The tables list every method, and the figures those that are `drawn`."""
    results = {marked_name(metrics, name): metrics["methods"][name] for name in ranking(metrics)}
    uncertainty = (
        "with 95 % intervals that reflect how subjects differ"
        if metrics["data"]["subjects"] >= FEWEST_SUBJECTS
        else f"without intervals, which need at least {FEWEST_SUBJECTS} subjects"
    )
    blocks: list[Block] = [_scores(results, uncertainty)]
    some: Metrics = {**metrics, "methods": {name: metrics["methods"][name] for name in drawn}}
    if len(drawn) > 1:
        blocks.append(chart("leaderboard", f"Kappa, {uncertainty}.", plot_leaderboard, some))
    if sum("baseline" not in own for own in some["methods"].values()) > 1:
        caption = "Kappa against cost. Up and to the left is better."
        blocks.append(chart("cost", caption, plot_cost, some))
    blocks += [Heading("Scores that papers report"), _more_scores(results)]
    if metrics["differences"]:
        blocks += [Heading("Paired differences"), *_differences(metrics)]
    if any(own["kind"] != "hypnograms" for own in results.values()):
        blocks += [Heading("Cost"), _costs(results)]
    return Section("leaderboard", "Leaderboard", blocks)


def estimates(result: MethodResult) -> list[Estimate]:
    return [Estimate(result[score], result["intervals"][score]) for score in SCORES]


def _scores(results: dict[str, MethodResult], uncertainty: str) -> Table:
    numbers = (*TITLES, "Geometric mean of recalls", "Calibration error")
    return Table(
        "leaderboard",
        f"Scores over all test epochs, {uncertainty}. Methods are ranked by Cohen's kappa, which "
        "is 1 for perfect agreement and 0 for chance. The calibration error is the mean gap "
        "between a method's confidence and its accuracy, over tenths of the epochs.",
        {"Method": str, "Kind": str} | dict.fromkeys(numbers, decimal),
        [
            [
                name,
                own["kind"],
                *estimates(own),
                own["geometric_mean"],
                own["calibration"]["error"] if own["calibration"] else None,
            ]
            for name, own in results.items()
        ],
        folded=len(results) > _MOST_OPEN_ROWS,
    )


def _more_scores(results: dict[str, MethodResult]) -> Table:
    titles = ("Macro precision", "Macro sensitivity", "Macro specificity")
    columns = dict.fromkeys((*titles, "One-against-rest accuracy", "Mean absolute error"), decimal)
    return Table(
        "more-scores",
        "The first four are means over the stages. One-against-rest accuracy, which some papers "
        "call accuracy, asks only whether an epoch is a given stage, and so runs higher. The "
        "absolute error counts steps along the list of stages.",
        {"Method": str, **columns},
        [
            [
                name,
                own["macro_precision"],
                own["macro_sensitivity"],
                own["macro_specificity"],
                own["one_against_rest_accuracy"],
                own["mean_absolute_error"],
            ]
            for name, own in results.items()
        ],
        folded=len(results) > _MOST_OPEN_ROWS,
    )


def _differences(metrics: Metrics) -> list[Block]:
    pairs = metrics["differences"]
    text = "Each pair is compared on the epochs that both have. The last column goes by kappa."
    if len(pairs) > 1 and metrics["data"]["subjects"] >= FEWEST_SUBJECTS:
        text += (
            f" With {len(pairs):,} pairs, one could stand out by luck. So the intervals are "
            "widened until all of them together hold 95 % of the time."
        )
    if len(pairs) > _MOST_PAIRS:
        pairs = [pair for pair in pairs if pair["first"] == pairs[0]["first"]]
        text += " Only the pairs with the best method are listed; metrics.json has them all."
    columns: dict[str, Format] = {"First": str, "Second": str, **dict.fromkeys(TITLES, signed)}
    rows = [
        [
            marked_name(metrics, pair["first"]),
            marked_name(metrics, pair["second"]),
            *(Estimate(pair[score]["difference"], pair[score]["interval"]) for score in SCORES),
            _beyond_noise(metrics, pair),
        ]
        for pair in pairs
    ]
    caption, folded = "The first method minus the second.", len(rows) > _MOST_OPEN_ROWS
    return [text, Table("differences", caption, columns | {"More than noise": str}, rows, folded)]


def _beyond_noise(metrics: Metrics, pair: Pair) -> str:
    interval = pair["kappa"]["interval"]
    if interval is None or stands_out_as_optimistic(metrics, pair["first"]):
        return "cannot tell"
    return "yes" if excludes_zero(interval) else "no"


def _costs(results: dict[str, MethodResult]) -> Table:
    times = dict.fromkeys(("Extraction", "Training", "Prediction"), duration)
    costs = {name: own["cost"] for name, own in results.items() if own["kind"] != "hypnograms"}
    return Table(
        "cost",
        "Extraction covers all recordings, training is the mean of a fold, and prediction covers "
        "all test epochs. The CSV file gives seconds and bytes.",
        {"Method": str, "Features": whole, **times, "Model size": file_size},
        [
            [
                name,
                results[name]["features"]["count"] or None,
                *(cost["extraction_s"], cost["training_s"], cost["prediction_s"]),
                cost["model_bytes"],
            ]
            for name, cost in costs.items()
        ],
        folded=len(costs) > _MOST_OPEN_ROWS,
    )
