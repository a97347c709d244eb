"""What the night's page and the cohort's both say."""

from collections.abc import Iterator, Sequence

from featurelab._version import __version__
from featurelab.report._blocks import Block, Notice, Section
from featurelab.report._wording import listed
from featurelab.report.summary._power import power_method
from featurelab.report.summary._records import NightSummary


def hours(minutes: float) -> str:
    return "{} h {:02} min".format(*divmod(round(minutes), 60)).removeprefix("0 h ")


def simulation_notice(nights: Sequence[NightSummary]) -> Iterator[Block]:
    if any(night["attributes"].get("simulated", "").lower() in ("yes", "true") for night in nights):
        yield Notice("Simulated data.", "These figures say nothing about real sleep.")


def methods_section(nights: Sequence[NightSummary]) -> Section:
    lengths = listed([f"{length:g}" for length in sorted({n["epoch_length"] for n in nights})])
    statistics = (
        f"Statistics were computed with featurelab {__version__}, from epochs of {lengths} s. An "
        "epoch is in bed if its middle lies between lights off and lights on. Sleep onset is the "
        "first epoch of any stage of sleep, and the sleep period runs from there to the last. Wake "
        "after sleep onset and awakenings are counted within the sleep period, and REM latency "
        "from sleep onset. Efficiency is total sleep time over time in bed. An unscored epoch is "
        "in bed, but is neither sleep nor wake."
    )
    measured = [power_method(night) for night in nights if night["channels"]]
    return Section("methods", "Methods", [statistics, *measured[:1]])
