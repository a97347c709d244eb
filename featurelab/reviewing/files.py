"""Keeping a reviewed night's files in step with its answers."""

from featurelab.errors import note, warn
from featurelab.io.ownership import Standing, standing
from featurelab.reviewing.night_review import NightReview
from featurelab.runtime.folders import Failures
from featurelab.runtime.identity import Identity
from featurelab.staging.corrections.edited_table import read_edits, with_edits
from featurelab.staging.folder import StagedFolder, StagedRecord
from featurelab.staging.jobs import NightJob
from featurelab.staging.night import StagedNight, stage_night


def open_review(job: NightJob) -> NightReview:
    night = stage_night(job.source, job.options)
    return NightReview(job.name, night, job.outputs.answers_file(night))


def is_edited(job: NightJob) -> bool:
    return standing(job.folder.outputs(job.name)[0]) is Standing.CHANGED


def update_night(job: NightJob, night: StagedNight) -> StagedRecord:
    """Call it while holding the folder. Stages edited in the CSV file become answers first."""
    record = job.folder.record(job.name)
    if is_edited(job):
        if record and _is_about(record, job, night):
            _take_up_edits(job, night)
        else:
            warn(
                f"{job.folder.outputs(job.name)[0]}: was edited, but may be about another "
                "recording of this name, so its stages are not taken up as answers."
            )
    elif current := job.folder.current_record(job.name, job.outputs.state()):
        return current
    return job.outputs.write(night)


def update_folder(job: NightJob, night: StagedNight, failures: Failures) -> StagedRecord:
    """The night's files and the summary of all. It waits for any other run in the folder."""
    with StagedFolder.held(job.folder.path) as folder:
        record = update_night(job, night)
        folder.summarise(folder.records(), failures)
    return record


def _is_about(record: StagedRecord, job: NightJob, night: StagedNight) -> bool:
    if "fingerprint" in record:
        return record["fingerprint"] == night.fingerprint
    return Identity(*record["identity"]).content == job.source.identity.content


def _take_up_edits(job: NightJob, night: StagedNight) -> None:
    table = job.folder.outputs(job.name)[0]
    if edits := read_edits(table, night.classes, set(night.epochs.tolist())):
        job.outputs.answers_file(night).change(lambda history: with_edits(history, edits))
        note(f"{table}: its edited stages, {len(edits)} in all, are now answers.")
