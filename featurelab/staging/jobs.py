"""Planning which nights to stage into a folder, and bringing them up to date."""

from collections.abc import Sequence
from dataclasses import dataclass

from featurelab._version import __version__
from featurelab.cohort.inputs import InputFiles
from featurelab.errors import FeaturelabError, note, warn
from featurelab.io.ownership import Standing, standing
from featurelab.runtime.folders import Failures, digest
from featurelab.runtime.identity import entry_state
from featurelab.runtime.workers import Workers
from featurelab.staging.folder import StagedFolder
from featurelab.staging.night import StagingOptions, stage_night
from featurelab.staging.outputs import NightOutputs
from featurelab.staging.sources import NightSource, for_each_night


@dataclass(frozen=True)
class NightJob:
    source: NightSource
    options: StagingOptions
    folder: StagedFolder
    name: str
    inputs_state: str | None  # None where the input is in memory, and so never up to date.
    pages: bool

    @property
    def outputs(self) -> NightOutputs:
        return NightOutputs(self.folder, self.name, self.source, self.inputs_state, self.pages)


def plan_jobs(
    sources: Sequence[NightSource],
    found: InputFiles,
    options: StagingOptions,
    folder: StagedFolder,
    *,
    pages: bool = True,
) -> list[NightJob]:
    """Call it while holding the folder. It refuses if a file of the user's is in the way."""
    labels, identities = [own.label for own in sources], [own.identity for own in sources]
    names = folder.claim_names(labels, identities, found.files())
    settings = [[(own.name, own.checksum) for own in options.models], options.lights, __version__]
    jobs = []
    for name, source in zip(names, sources, strict=True):
        state = None if source.entry.in_memory else digest(entry_state(source.entry), settings)
        jobs.append(NightJob(source, options, folder, name, state, pages))
    return jobs


def run_jobs(jobs: Sequence[NightJob], workers: Workers) -> Failures:
    """Stage the nights that are not up to date."""
    waiting = [job for job in jobs if not _keep(job.outputs)]
    if len(waiting) < len(jobs):
        note(f"{len(jobs) - len(waiting)} of {len(jobs)} recordings need no staging again.")
    for job in waiting:
        _outdate(job.folder, job.name)
    failures: Failures = {}
    for source, outcome in for_each_night(_stage_and_write, waiting, workers, "Staging"):
        if isinstance(outcome, FeaturelabError):
            failures |= source.failure(outcome)
    return failures


def _keep(outputs: NightOutputs) -> bool:
    """Whether the night is up to date, in which case its warnings are given again."""
    folder, name = outputs.folder, outputs.name
    if not (record := folder.current_record(name, outputs.state())):
        return False
    for message in record["warnings"]:
        warn(message)
    if standing(table := folder.outputs(name)[0]) is Standing.CHANGED:
        warn(
            f"{table}: was edited, and is left as it is. The night's page and summary do not "
            "show the edits until `featurelab review` takes them up as answers."
        )
    return True


def _outdate(folder: StagedFolder, name: str) -> None:
    edited = standing(table := folder.outputs(name)[0]) is Standing.CHANGED
    folder.outdate(name)
    if edited:
        note(
            f"To keep the stages that were edited in {table.name}, copy the edited file over the "
            "new one and run `featurelab review`, which takes them up as answers."
        )


def _stage_and_write(job: NightJob, threads: int) -> None:
    for message in job.outputs.write(stage_night(job.source, job.options, threads))["warnings"]:
        warn(message)
