"""Every row is a header, a stage, unscored time or another event, or else it is warned of."""

import pytest

import featurelab
from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.hypnograms.lights import lights_in_recording
from featurelab.io.hypnograms.reading import embedded_hypnogram, lights_in_hypnogram
from featurelab.io.signals.recording import read_recording
from tests.io.edf_files import annotations, channel, write_edf

ENDED = "W W N2 N2 ? ? ? ? REM REM"
GOES_ON = "W W N2 N2 N2 N2 N2 N2 REM REM"


def changes(column, word, frame=""):
    return f"onset,{column}\n0,{frame}W\n60,{frame}N2\n120,{word}\n240,{frame}R\n"


@pytest.mark.parametrize("column", ["stage", "event"])
@pytest.mark.parametrize("word", ["Stage - No Stage", "UnknownStage", "?", "Artefact", "#N/A"])
def test_a_row_about_stages_ends_the_one_before(night, column, word):
    assert night(changes(column, word)) == ENDED


@pytest.mark.parametrize("column", ["stage", "event"])
@pytest.mark.parametrize("word", ["Arousal", "Micro-éveil", "Obstructive Apnea", "Lights off"])
def test_another_event_does_not(night, column, word):
    assert night(changes(column, word)) == GOES_ON


@pytest.mark.parametrize(
    "table",
    [
        changes("stage", "Loose"),
        changes("event", "Loose"),
        changes("event", "Stage - X", "Stage - "),
    ],
)
def test_a_strange_word_ends_it_with_a_warning(night, table):
    with pytest.warns(FeaturelabWarning, match=r"'(Loose|Stage - X)' \(1 row\)"):
        assert night(table) == ENDED


@pytest.mark.parametrize(
    "table",
    [
        changes("event", "Nurse in room", "Stage - "),
        changes("event", "Movement").replace("120", "127"),
        changes("stage,event", ",Nurse in room"),
        changes("event", "N2"),
    ],
)
def test_notes_and_repeats_among_the_changes_end_nothing(night, table):
    assert night(table) == GOES_ON


def test_the_last_change_lasts_until_the_lights_come_on(night):
    assert night("onset,event\n0,W\n90,N2\n240,Lights on\n") == "W W W N2 N2 N2 N2 N2 ? ?"


def test_or_until_they_do_in_the_recording(scoring, tmp_path):
    recording = annotated(tmp_path, [(40.5, 0, "Lights on")])
    stages = scoring("onset,stage\n0,W\n20,N2\n", epoch_length=10).stages(recording)
    assert stages == ["W", "W", "N2", "N2", None, None]


def test_a_pause_in_a_column_of_stages_ends_a_stage(night):
    assert night(changes("event", "Impedance check")) == GOES_ON
    with pytest.warns(FeaturelabWarning, match="Impedance check"):
        assert night(changes("stage", "Impedance check")) == ENDED


def test_a_single_row_does_not_score_the_night(night):
    with pytest.warns(FeaturelabWarning, match="covers 0.5 of"):
        assert night("23:58:00,W\n") == "W" + " ?" * 9


def test_a_brief_waking_among_the_events_is_no_stage(night):
    rows = "".join(f"{30 * epoch},30,N2\n" for epoch in range(10))
    assert night(f"Début,Durée,Événement\n{rows}72,8,Éveil\n") == "N2" + " N2" * 9


def test_stages_off_the_grid_after_a_pause_are_kept(night):
    rows = "".join(f"{30 * epoch},30,N2\n" for epoch in range(9))
    assert night(f"onset,duration,event\n{rows}280,30,R\n") == "N2 " * 9 + "REM"


def test_the_last_of_one_row_for_each_epoch_lasts_one_epoch(night):
    rows = "".join(f"{30 * epoch},N2\n" for epoch in (0, 1, 2, 4, 5, 6))
    assert night("onset,stage\n" + rows) == "N2 N2 N2 ? N2 N2 N2 ? ? ?"


@pytest.mark.parametrize(
    "layout",
    [
        "onset,duration,event\n{0},30,{1}",
        "onset,event\n{0},{1}",
        "\n{0};{1}",
        "\n{1}",
        "Stage\n{1}",
    ],
)
def test_a_foreign_word_is_counted_and_can_be_mapped(night, layout):
    header, row = layout.split("\n")
    labels = ["Valve"] * 3 + ["N1"] + ["N2"] * 6
    table = "\n".join([header, *(row.format(30 * i, label) for i, label in enumerate(labels))])
    with pytest.warns(FeaturelabWarning, match=r"'Valve' \(3 rows\)"):
        assert night(table) == "? ? ? N1" + " N2" * 6
    assert night(table, coding="Valve=W") == "W W W N1" + " N2" * 6


def test_an_unknown_event_within_a_stage_is_only_counted(scoring):
    hypnogram = scoring("onset,duration,event\n0,90,W\n30,30,Cough\n90,30,N1\n95,3,Cough\n")
    assert hypnogram.skipped.events == {"Cough": 2}


def test_a_file_of_foreign_words_alone_names_them(scoring):
    with pytest.raises(FeaturelabError, match=r"'Uni' \(2 rows\).*--coding"):
        scoring("onset,duration,event\n0,30,Valve\n30,30,Uni\n60,30,Uni\n")


@pytest.mark.parametrize("cell", ["#N/A", "#VALUE!", "#NV", "#DIV/0!", "#¿NOMBRE?", '""', "L"])
@pytest.mark.parametrize("layout", ["{}", "{},97"])
def test_an_error_value_keeps_its_place(night, cell, layout):
    cells = ["Stage", "W", cell, *["N2"] * 8]
    table = "\n".join(map(layout.format, cells)).replace("Stage,97", "Stage,SpO2")
    assert night(table) == "W ?" + " N2" * 8


def test_blank_cells_of_a_workbook_keep_their_place(night):
    assert night([["Stage"], ["W"], [None], *[["N2"]] * 8]) == "W ?" + " N2" * 8


@pytest.mark.parametrize(
    ("listed", "reason"),
    [
        ("W\n\n" + "N2\n" * 8, "line 2 was skipped"),
        ("W\n# lost\n" + "N2\n" * 7, "line 2 was skipped"),
        ("Not connected\n" + "N2\n" * 9, "'Not connected' on line 1"),
        ("N2\n" * 11, "Leaving out its end"),
        ("0\n" + "2\n" * 10, "first 0 is a header"),
    ],
)
def test_a_list_slightly_off_is_mentioned_when_the_file_gives_reason(night, listed, reason):
    with pytest.warns(FeaturelabWarning, match=f"has 10 epochs.*{reason}"):
        night(listed, coding="rk")


@pytest.mark.parametrize("listed", ["N2\n" * 9, "[Hypnogram]\nN2\n\n" + "N2\n" * 9])
def test_and_otherwise_it_is_not(night, listed):
    assert night(listed).startswith("N2 " * 9)


def test_the_header_of_a_pandas_series_of_words_is_skipped(night):
    assert night("0\nW\n" + "N2\n" * 9) == "W" + " N2" * 9


def test_info_shows_what_was_skipped(scoring):
    table = "My lab\nonset,event\n0,W\n# note\n60,Loose\n75,Arousal\n150,N2\nEnd,\n"
    with pytest.warns(FeaturelabWarning):
        skipped = featurelab.info(scoring(table).path)["hypnogram"]["skipped"]
    assert skipped == {
        "lines": {"header": 2, "comment": 1, "without a time": 1},
        "events": {"Arousal": 1},
        "not_understood": {"Loose": 1},
    }


@pytest.mark.parametrize(
    "content",
    [
        "time,event\n23:58:30,W\n23:59:00,Lights Off\n00:00:00,N2\n00:02:00,LIGHTS ON\n",
        "Zeit,Ereignis\n23:59:00,Licht aus\n23:59:30,Wach\n00:00:00,N2\n00:02:00,Licht an\n",
        "Time\tEvent\tDuration\n23:59:00\tLIGHTS-OFF\t0\n"
        "23:58:30\tSLEEP-S2\t30\n00:02:00\tLights On",
        "L\nL\n" + "N2\n" * 6 + "L\nL\n",
        "Epoch,Stage,Note\n1,W\n2,W\n3,W,Lights out\n4,W\n5,W\n6,W\n7,W\n8,W\n"
        "9,R,Lights on\n10,W\n",
        "<CMPStudyConfig><EpochLength>30</EpochLength><ScoredEvents>"
        "<ScoredEvent><Name>Lights Off</Name><Start>60</Start></ScoredEvent>"
        "<ScoredEvent><Name>Lights On</Name><Start>240</Start></ScoredEvent></ScoredEvents>"
        "<SleepStages><SleepStage>0</SleepStage></SleepStages></CMPStudyConfig>",
    ],
)
def test_lights_are_found_on_the_timeline_of_the_recording(scoring, recording, content):
    assert lights_in_hypnogram(scoring(content), recording) == ((60,), (240,))


def annotated(folder, events):
    times = annotations([second + 0.5 for second in range(60)], events)
    return read_recording(write_edf(folder / "a.edf", channel(), times, reserved="EDF+C"))


def test_lights_are_found_in_a_recording(tmp_path):
    events = [(2.5, 0, "Extinction des lumières"), (9, 0, "Light and sound"), (50.5, 0, "Luz on")]
    assert lights_in_recording(annotated(tmp_path, events)) == ((2,), (50,))


def test_foreign_stages_inside_a_recording_are_pointed_out(tmp_path):
    recording = annotated(tmp_path, [(30 * epoch + 0.5, 30, "Valve") for epoch in range(10)])
    with pytest.warns(FeaturelabWarning, match=r"'Valve' \(10 rows\)"):
        assert embedded_hypnogram(recording) is None
    assert embedded_hypnogram(recording, coding="Valve=W").stages() == ["W"] * 10


def test_a_line_of_stages_may_follow_a_spreadsheets_empty_row(tmp_path):
    stages = ["W", "W", "N1", "N2", "N2", "N3", "N3", "N2", "REM", "REM", "W", "W"]
    (path := tmp_path / "night.csv").write_text("," * 11 + "\n" + ",".join(stages) + "\n")
    assert list(featurelab.read_hypnogram(path).stages()) == stages
