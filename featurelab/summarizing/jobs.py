"""Planning which nights to summarize into a folder, and bringing them up to date."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from featurelab._version import __version__
from featurelab.cohort import inputs
from featurelab.errors import FeaturelabError, note, warn
from featurelab.runtime.folders import Failures, digest, failure
from featurelab.runtime.workers import Workers
from featurelab.summarizing.folder import SummaryFolder
from featurelab.summarizing.night import Settings, SummaryJob, summarize_night
from featurelab.summarizing.sources import NightSources


def plan_job(
    name: str, night: NightSources, settings: Settings, folder: SummaryFolder, *, remote: bool
) -> SummaryJob:
    state = None if night.in_memory else digest(night.state(), asdict(settings), __version__)
    if remote:
        entry = night.entry and inputs.with_absolute_paths(night.entry)
        staged = night.staged and replace(night.staged, path=night.staged.path.absolute())
        night = replace(night, entry=entry, staged=staged)
    return SummaryJob(name, night, settings, folder, state)


def run_jobs(jobs: Sequence[SummaryJob], workers: Workers) -> Failures:
    waiting = []
    for job in jobs:
        record = job.folder.current_record(job.name, job.state)
        if record and (job.folder.medians_of(job.name).exists() or not job.sources.tables):
            for message in record["warnings"]:
                warn(message)
        else:
            job.folder.outdate(job.name)
            waiting.append(job)
    if len(waiting) < len(jobs):
        note(f"{len(jobs) - len(waiting)} of {len(jobs)} nights are up to date.")
    if any(job.sources.in_memory for job in waiting):
        workers = Workers(1)
    failures = {}
    for index, outcome in workers.run(summarize_night, waiting, "Summarizing"):
        if isinstance(outcome, FeaturelabError):
            sources = waiting[index].sources
            failures[str(sources)] = failure(sources.files()[0], outcome)
    return failures
