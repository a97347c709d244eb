"""One night in the layouts of many programs and languages. A warning fails a test."""

from datetime import date, datetime, timedelta
from itertools import groupby

import pytest

from featurelab.errors import FeaturelabError, FeaturelabWarning

NIGHT = "W W N1 N2 N2 N2 N3 N3 REM REM"
START = datetime(2020, 2, 1, 23, 58)
RK = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 5}


def fields(first, count, stage, words):
    at = START + timedelta(seconds=30 * first)
    serial = (at - datetime(1899, 12, 30)) / timedelta(days=1)
    return {
        "stage": dict(zip(RK, words.split("/"), strict=True))[stage],
        "code": RK[stage],
        "index": first,
        "number": first + 1,
        "last": first + count,
        "count": count,
        "onset": 30 * first,
        "minutes": first / 2,
        "length": 30 * count,
        "end": 30 * (first + count),
        "almost": 30 * (first + count) - 0.01,
        "at": at,
        "until": at + timedelta(seconds=30 * count),
        "elapsed": datetime(1970, 1, 1) + timedelta(seconds=30 * first),
        "serial": serial,
        "fraction": serial % 1,
    }


def epochs(words="W/N1/N2/N3/R"):
    return [fields(index, 1, stage, words) for index, stage in enumerate(NIGHT.split())]


def bouts(words="W/N1/N2/N3/R"):
    runs = [list(run) for _, run in groupby(enumerate(NIGHT.split()), key=lambda item: item[1])]
    return [fields(run[0][0], len(run), run[0][1], words) for run in runs]


def text(layout, rows):
    header, _, row = layout.rpartition("\n")
    return "\n".join([header] * bool(header) + [row.format(**own) for own in rows]) + "\n"


@pytest.mark.parametrize("rows", [epochs, bouts])
@pytest.mark.parametrize(
    "layout",
    [
        "{onset},{length},Sleep stage {stage}",
        "{onset};{end};{stage}",
        "{onset} {length} Sleep stage {stage}",
        "{onset},0;{length},0;{stage}",
        "{stage}\t{onset}\t{length}",
        "{stage}|{onset}",
        "{onset}\t{stage}",
        "{at:%X}\t{stage}",
        "{at:%I:%M:%S %p} Stage - {stage}",
        "{at:%d.%m.%Y %X},000; {stage}",
        "{at:%X},{until:%X},{stage}",
        "{at:%X},{length},{stage},97",
        "{number}\t{at:%X}.00\t{stage}",
        "{at:%d-%b-%Y}, {at:%X}, {onset}, {length}, Sleep stage {stage}, ",
        "{stage}\t.\t.\t{onset}\t{end}\t.",
        "{serial:.6f},{stage}",
        "{length},{stage}",
        "*Duration_sec\t300.0\n*Datafile\tnight.edf\n{stage}\t{end}",
        "{stage}\t{almost}",
        "Stage\tDuration\n{stage}\t{almost}",
        "Stage\tDuration\n{stage}\t{end}",
        "Stage,Duration\n{stage},{length}",
        "stage,end\n{stage},{end}",
        "Tid;Varighet;Resultat\n{at:%X};{length};{stage}",
        "Kellonaika,Stage\n{at:%X},{stage}",
        "t,stage\n{onset},{stage}",
        "class\tstart\tstop\n{stage}\t{at:%X}\t+{length}",
        "class\tstart\tstop\n{stage}\t0+{elapsed:%X}\t...",
        "# class instance channel start stop meta\n{stage}\t.\t.\t{onset}\t{end}\t.",
        "Start epoch,End epoch,Stage\n{number},{last},{stage}",
        "Epoch,Duration (epochs),Stage\n{number},{count},{stage}",
        "epoch_start,epoch_end,stage\n{onset},{end},{stage}",
        "Epoch,Stage\n{number},{stage}",
        "Time from start,Stage\n{elapsed:%X},{stage}",
        "Elapsed,Stage\n{elapsed:%M:%S},{stage}",
        "onset,duration,description\n{elapsed},{length}.0,{stage}",
        "onset,duration,description\n{elapsed:%d/%m/%Y %X},{length},{stage}",
        "onset,duration,description\n{onset},0.004,{stage}",
        "Time,Stage\n{serial:.8f},{stage}",
        "Time,Stage\n{fraction:.8f},{stage}",
        "Time,Stage\n2020-02-01 {at:%X},{stage}",
        "Start,Event,Duration\n[],[],[s]\n{at:%d/%m/%Y %X},{stage},{length}",
        "Start,Event\n[min],[]\n{minutes},{stage}",
        "Epoch,Time,Stage\n{number},{at:%H:%M},{stage}",
        "Patient,X\nStart time,23:58:00\n\nTime,Stage\n{at:%X},{stage}",
    ],
)
def test_layouts(night, layout, rows):
    assert night(text(layout, rows())) == NIGHT


@pytest.mark.parametrize(
    "layout",
    ["{onset},{length},{code}", "{at:%X};{code}", "{number}\t{code}", ",0\n{index},{code}"],
)
def test_codes_without_a_header(night, layout):
    assert night(text(layout, epochs()), coding="rk") == NIGHT
    with pytest.raises(FeaturelabError, match="Pass --coding"):
        night(text(layout, epochs()))


@pytest.mark.parametrize(
    ("header", "words"),
    [
        (
            "Heure de début;Heure de fin;Événement;Durée",
            "Éveil/Stade 1/Stade N2/Sommeil profond/SP",
        ),
        ("Anfangszeit;Endzeit;Ereignis;Dauer [s]", "Wach/Stadium 1/Schlafstadium 2/S3/REM-Schlaf"),
        ("Hora de inicio;Hora de fin;Evento;Duración", "Vigilia/Fase 1/Etapa N2/NMOR 3/Sueño MOR"),
        ("Ora inizio;Ora fine;Stadio del sonno;Durata", "Veglia/Stadio I/Fase II/N3/Sonno REM"),
        ("Begintijd;Eindtijd;Slaapstadium;Duur (s)", "Wakker/N1/Stadium 2/Fase 3/REM-slaap"),
    ],
)
def test_languages(night, scoring, header, words):
    table = text(header + "\n{at:%X};{until:%X};{stage};{length}", bouts(words))
    assert night(table) == NIGHT
    assert scoring(table).skipped.lines == {"header": 1}
    assert night(text("{stage}", epochs(words))) == NIGHT


@pytest.mark.parametrize(
    "header", ["Uhrzeit [hh:mm:ss]\tEreignis\tDauer[s]", "Hora\tEvento\tDuración"]
)
def test_remlogic_in_other_languages(night, scoring, header):
    table = text(header + "\n{at:%X}\tSLEEP-{stage}\t30", epochs("S0/S1/S2/S3/REM"))
    table += "00:00:30\tMCAP-A1\t30\n"
    assert night(table) == NIGHT
    assert (scoring(table).format, scoring(table).skipped.events) == ("RemLogic", {"MCAP-A1": 1})


def test_a_stage_that_an_event_only_repeats_does_not_count(night):
    table = text("Start,Duration,Event,Sleep stage\n{at:%X},30,{stage},{stage}", epochs())
    assert night(table + "23:58:50,28,Apnea,W\n") == NIGHT


@pytest.mark.parametrize(
    ("layout", "options"),
    [
        ("a,b,c,d\n{onset},{end},{stage},W", {"time_column": "a", "stage_column": "c"}),
        ("Time,Hetki,Stage\n12:00:00,{at:%X},{stage}", {"time_column": "hetki"}),
        ("Aika (min),Stage\n{minutes},{stage}", {"time_column": "Aika (min)"}),
        ("Sivu,Stage\n{number},{stage}", {"time_column": "Sivu"}),
        ("{onset},{stage},N{code}", {"time_column": "1", "stage_column": 2}),
    ],
)
def test_columns_can_be_named(night, layout, options):
    assert night(text(layout, epochs()), **options) == NIGHT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("W\t60\nN1\t90\nN2\t300\n", "onsets or the ends"),
        ("0,W,R\n30,N1,N2\n", "column 2 or 3"),
        ("Aika,Stage\n0,W\n1.5,N1\n2,N2\n3.5,R\n", "column Aika may time"),
        ("Time,Stage\n23:58,W\n23:58,N1\n", "cannot read '23:58'"),
        ("".join(f"{30_000 * n},W\n" for n in range(10)), "milliseconds"),
        ("timestamp,stage\n1580601480,W\n1580601510,N1\n", "time zone"),
    ],
)
def test_what_the_values_leave_open_is_refused(night, content, message):
    with pytest.raises(FeaturelabError, match=message):
        night(content)


def test_the_recording_tells_rising_durations_from_ends(night):
    assert night("stage,duration\nW,30\nN1,60\nN2,90\nR,120") == "W N1 N1 N2 N2 N2 REM REM REM REM"


def test_elapsed_times_need_not_begin_at_zero(night):
    for layout in ("Elapsed time,Stage", "Verstrichene Zeit,Stadium", "Temps écoulé,Stade"):
        assert night(text(layout + "\n{elapsed:%X},{stage}", epochs()[2:])) == "? ? " + NIGHT[4:]


def test_thousands_are_not_decimals(scoring):
    stages = scoring("onset\tduration\tstage\n0\t990\tW\n990\t1,020\tN2\n2,010\t30\tR\n").stages()
    assert stages == ["W"] * 33 + ["N2"] * 34 + ["REM"]
    assert scoring("onset,stage\n0,W\n30,N1\n60.010,R\n").stages() == ["W", "N1", "REM"]


@pytest.mark.parametrize(
    "cell",
    [
        lambda at: at if at.second or at.minute else date(2020, 2, 2),
        lambda at: at.time(),
        lambda at: at - datetime(2020, 2, 1),
        lambda at: (at - datetime(1899, 12, 30)) / timedelta(days=1),
    ],
    ids=["dates", "times", "hours past 24", "serial"],
)
@pytest.mark.parametrize("header", [[["Time", "Stage"]], []])
def test_the_times_of_a_workbook(night, cell, header):
    assert night(header + [[cell(row["at"]), row["stage"]] for row in epochs()]) == NIGHT


@pytest.mark.parametrize("columns", [["Epoch", "Stage"], ["Stage"]])
def test_notes_in_the_margin_do_no_harm(night, columns):
    rows = [[row["number"], row["stage"]][-len(columns) :] for row in epochs()]
    rows[3] += [None, "check this", 12]
    rows[5] += [None, "Stage", "Start", "Duration"] if len(columns) > 1 else []
    assert night([columns, *rows, [None, None, None, "Scored twice"]]) == NIGHT


def test_a_note_beyond_the_last_column_of_text_does_no_harm(night):
    table = text("Epoch,Stage\n{number},{stage}", epochs())
    assert night(table.replace("3,N1", "3,N1,,check this")) == NIGHT


def test_alice_prefers_the_scorer_to_the_program(night):
    scored = text(
        '<Stage Type="{stage}" Start="{onset}"/>', bouts("Wake/NonREM1/NonREM2/Stage3/REM")
    )
    study = (
        '<PatientStudy xmlns="urn:x"><MachineStaging><A>{}</A></MachineStaging>{}</PatientStudy>'
    )
    automatic = '<Stage Type="Wake" Start="0"/>'
    assert night(study.format(automatic, f"<UserStaging><A>{scored}</A></UserStaging>")) == NIGHT
    with pytest.warns(FeaturelabWarning, match="automatic staging"):
        assert night(study.format(scored, "")) == NIGHT


def test_wonambi_with_two_raters_needs_a_choice(night):
    epoch = "<epoch><epoch_start>{onset}</epoch_start><epoch_end>{end}</epoch_end>"
    raters = (
        f'<rater name="{name}"><stages>{text(epoch + "<stage>{stage}</stage></epoch>", rows)}'
        "</stages></rater>"
        for name, rows in {"a": epochs("W/W/W/W/W"), "b": epochs()}.items()
    )
    both = f"<annotations>{''.join(raters)}</annotations>"
    assert night(both, stage_column="b") == NIGHT
    with pytest.raises(FeaturelabError, match=r"a and b\. Choose with --stage-column"):
        night(both)
