"""Writing a night's files, from what the models found and what a person has answered."""

from dataclasses import dataclass

from featurelab.io.csv_files import write_csv
from featurelab.io.edf.writing import write_annotations
from featurelab.io.hypnograms.writing import night_table
from featurelab.report import NightPage, write_night_page
from featurelab.runtime.folders import digest
from featurelab.runtime.identity import file_state
from featurelab.runtime.workers import recorded_warnings
from featurelab.stages import Codes, to_names
from featurelab.staging.corrections.answers import AnswersFile
from featurelab.staging.corrections.learner import Learner, Revision
from featurelab.staging.folder import StagedFolder, StagedRecord, StagedSource
from featurelab.staging.night import StagedNight
from featurelab.staging.prediction import most_probable
from featurelab.staging.sources import NightSource
from featurelab.staging.stager import SPECTROGRAM_HZ
from featurelab.staging.summary import NightSummary

_MOST_QUESTIONS = 100


@dataclass(frozen=True)
class NightOutputs:
    folder: StagedFolder
    name: str
    source: NightSource
    inputs_state: str | None  # None where the input is in memory, and so never up to date.
    pages: bool = True

    def state(self) -> str | None:
        answers = file_state(self.folder.answers_path(self.name))
        return self.inputs_state and digest(self.inputs_state, answers)

    def answers_file(self, night: StagedNight) -> AnswersFile:
        path = self.folder.answers_path(self.name)
        return AnswersFile(path, night.fingerprint, night.epoch_length)

    def write(self, night: StagedNight) -> StagedRecord:
        """With the answers that are on disk now."""
        state = self.state()  # Before they are read, so that one given meanwhile makes it stale.
        with recorded_warnings() as messages:
            answers = self.answers_file(night).load(night.classes)
        chances, features = night.prediction.probabilities, night.prediction.features
        revision = Learner(chances, features, night.epochs).revise(answers)
        stages, warnings = most_probable(revision.probabilities), [*night.warnings, *messages]
        shown = list(map(self._without_folders, warnings))
        subject = self.source.entry.subject
        summary = NightSummary.of(self.name, subject, night, revision, stages, shown)

        table, annotations, page = self.folder.outputs(self.name)
        names, answered = to_names(stages, night.classes), revision.answered
        write_csv(table, *table_of(night, revision))
        if self.pages:
            length = night.epoch_length
            write_annotations(
                annotations, night.onsets, names, length, night.start, by_person=answered
            )
            write_night_page(page, _page(night, revision, stages, summary, shown))
        record: StagedRecord = {
            "identity": self.source.identity,
            "state": state,
            "summary": summary.row(),
            "warnings": warnings,
            "source": self._described(night),
            "fingerprint": night.fingerprint,
        }
        self.folder.complete(self.name, record)
        return record

    def _described(self, night: StagedNight) -> StagedSource:
        entry = self.source.entry
        file = entry.opened.path if entry.opened else entry.recording
        return {
            "path": str(file.absolute()) if file and not self.source.table else None,
            "channels": list(entry.channels),
            "attributes": entry.extra,
            "start": night.start.isoformat() if night.start else None,
        }

    def _without_folders(self, message: str) -> str:
        """Pages get passed on, and a path can name a patient or a user."""
        entry = self.source.entry
        paths = (entry.recording, entry.hypnogram, self.folder.answers_path(self.name))
        for path in filter(None, paths):
            message = message.replace(str(path.absolute()), path.name).replace(str(path), path.name)
        return message


def table_of(night: StagedNight, revision: Revision) -> tuple[list[str], list[list[object]]]:
    """The header and the rows of the night's CSV file."""
    names = to_names(most_probable(revision.probabilities), night.classes)
    return night_table(
        night.epochs, night.onsets, names, revision.probabilities, night.classes, revision.answered
    )


def _page(
    night: StagedNight, revision: Revision, stages: Codes, summary: NightSummary, shown: list[str]
) -> NightPage:
    return NightPage(
        name=summary.recording,
        classes=night.classes,
        epoch_length=night.epoch_length,
        start=night.start,
        epochs=night.epochs,
        onsets=night.onsets,
        lights=night.lights,
        predicted=stages,
        probabilities=revision.probabilities,
        answered=revision.answered,
        questions=revision.questions(min(round(revision.errors_left), _MOST_QUESTIONS)),
        expected_errors=revision.errors_left,
        scored=night.scored_classes,
        power=night.prediction.power,
        power_hz=SPECTROGRAM_HZ,
        channels=summary.channels,
        warnings=shown,
        models=[stager.description for stager in night.stagers],
        simulated=any(stager.simulated for stager in night.stagers),
    )
