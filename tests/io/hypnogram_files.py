"""One short night in every text format. It starts at 23:59:00 and crosses midnight."""

NIGHT = ["W", "N1", "N2", "N2", None, "N3", "REM"]
_WORDS = ["W", "N1", "N2", "N2", "?", "N3", "R"]
_RK = [0, 1, 2, 2, 9, 3, 5]
_CAP = ["S0", "S1", "S2", "S2", "MT", "S3", "REM"]
_CLOCK = ["23:59:00", "23:59:30", "00:00:00", "00:00:30", "00:01:00", "00:01:30", "00:02:00"]


def _rows(template):
    return "".join(
        template.format(
            epoch=epoch,
            number=epoch + 1,
            onset=30 * epoch,
            end=30 * epoch + 30,
            minutes=epoch / 2,
            word=_WORDS[epoch],
            name=NIGHT[epoch] or "",
            rk=_RK[epoch],
            cap=_CAP[epoch],
            clock=_CLOCK[epoch],
            dotted=_CLOCK[epoch].replace(":", "."),
            day=1 + (epoch > 1),
        )
        + "\n"
        for epoch in range(len(NIGHT))
    )


_REMLOGIC = "RemLogic Event Export\nPatient:\tX\n\nEvents Included:\nSLEEP-S0\nSLEEP-REM\n\n"
_DOMINO = "Signal ID: SchlafProfil\\profil\nStart Time: 2/1/2020 11:59:00 PM\nRate: 30 s\n\n"

TEXTS = {
    "list": "# scored by A\n[Hypnogram]\n\n" + _rows("{word}"),
    "phrases": "Hypnogram export\n" + _rows("Sleep stage {word}"),
    "column": "Stage\n" + _rows("{word}"),
    "json": '["W", "N1", "N2", "N2", null, "N3", "REM"]',
    "bids": "onset\tduration\ttrial_type\n35.2\t3\tarousal\n" + _rows("{onset}\t30\t{word}"),
    "onsets": "Onset [s];Stage\n" + _rows("{onset},0;{word}"),
    "minutes": "Time (min),Stage\n" + _rows("{minutes},{word}"),
    "ends": "start end stage\n" + _rows("{onset} {end} {word}"),
    "changes": "onset,stage\n0,W\n30,N1\n60,N2\n120,?\n150,N3\n180,R\n",
    "clock": "Sleep report\n\nStart Time,Sleep Stage\n" + _rows("{clock},{word}"),
    "dated": "Time,Stage\n" + _rows("2020-02-0{day}T{clock}+01:00,{word}"),
    "from zero": "Epoch,Stage\n" + _rows("{epoch},{word}"),
    "from one": "Epoch,Stage\n" + _rows("{number},{word}"),
    "pandas index": ",Stage\n" + _rows("{epoch},{name}"),
    "our own": "epoch,onset_s,stage,confidence,W,N1,N2,N3,REM,format_version\n"
    + _rows("{epoch},{onset}.0,{name},0.6,0.6,0.1,0.1,0.1,0.1,1"),
    "polyman": "Date, Time, Recording onset, Duration, Annotation, Linked channel\n"
    + "01-févr.-2020, 23:59:03, 3.4, 0, Lights off, EEG F4-A1\n"
    + _rows("0{day}-févr.-2020, {clock}, {onset}, 30, Sleep stage {word}, "),
    "remlogic": _REMLOGIC
    + "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
    + _rows("{word}\tUnknown Position\t{clock}\tSLEEP-{cap}\t30\tROC-LOC")
    + "S4\tUnknown Position\t00:02:05\tMCAP-A1\t25\tEEG-F4-C4\n",
    "remlogic with dots": _REMLOGIC
    + "Sleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
    + _rows("{word}\t{dotted}\tSLEEP-{cap}\t30\tROC-LOC"),
    "domino": _DOMINO + _rows("0{day}.02.2020 {clock},000; {word}"),
    "domino without dates": _DOMINO + _rows("{clock},000; {word}"),
    "profusion": '<?xml version="1.0" encoding="UTF-8"?>\n<CMPStudyConfig>\n'
    + "<EpochLength>30</EpochLength>\n<SleepStages>\n"
    + _rows("<SleepStage>{rk}</SleepStage>")
    + "</SleepStages>\n</CMPStudyConfig>\n",
    "nsrr": "<PSGAnnotation><ScoredEvents>\n<ScoredEvent><EventType/>"
    + "<EventConcept>Recording Start Time</EventConcept><Start>0</Start></ScoredEvent>\n"
    + _rows(
        "<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>Stage|{rk}</EventConcept>"
        "<Start>{onset}.0</Start><Duration>30.0</Duration></ScoredEvent>"
    )
    + "</ScoredEvents></PSGAnnotation>\n",
}
