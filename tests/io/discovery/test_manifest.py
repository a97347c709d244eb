from datetime import time, timedelta
from pathlib import Path

import openpyxl
import pytest

import featurelab
from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.discovery.manifest import Entry, is_recording, read_manifest
from tests.io.edf_files import write_edf, write_stages

CLEAN = "recording,hypnogram,subject,coding,site\nraw/Zoë.edf,a.txt,007,rk,Köln\nb.edf,,,,\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "manifest.csv").write_bytes(text.encode(encoding))
        return read_manifest(tmp_path / "manifest.csv")

    return read


@pytest.fixture
def expected(tmp_path):
    write_edf(tmp_path / "raw/Zoë.edf")
    return [
        Entry(tmp_path / "raw/Zoë.edf", tmp_path / "a.txt", "007", "rk", extra={"site": "Köln"}),
        Entry(tmp_path / "b.edf", extra={"site": ""}),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_encoding_gives_the_same_entries(read, expected, encoding):
    assert read(CLEAN, encoding) == expected


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\n\n,,,,\n"),
        CLEAN.replace("\n", ",,\n"),
        CLEAN.replace("/", "\\"),
        CLEAN.replace("007", '="007"'),
        CLEAN.replace("b.edf,,,,", "# left out: c.edf\nb.edf,n/a"),
        CLEAN.replace("recording,hyp", "RECORDING,Hyp").replace("rk,", "RK,"),
        "Recordings,,,,\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
    ],
)
def test_a_manifest_as_people_save_it_gives_the_same_entries(read, expected, text):
    assert read(text) == expected


def test_a_workbook_is_a_manifest_too(tmp_path, expected):
    workbook = openpyxl.Workbook()
    for line in CLEAN.splitlines():
        workbook.active.append(line.split(","))
    workbook.save(tmp_path / "cohort.xlsx")
    assert read_manifest(tmp_path / "cohort.xlsx") == expected


def test_options_can_differ_by_row(read):
    (entry,) = read('recording,channel,Stage column,coding\na.edf,"C4-M1; EOG",hum,"0=W,1=R"')
    assert (entry.channels, entry.stage_column, entry.coding) == (
        ("C4-M1", "EOG"),
        "hum",
        "0=W,1=R",
    )


def test_a_path_is_found_in_another_letter_case(read, tmp_path):
    path = write_edf(tmp_path / "Raw/Night.EDF")
    assert read("recording\nraw\\night.edf")[0].recording.samefile(path)


def test_another_code_page_is_named_as_the_cause_of_a_missing_file(read):
    with pytest.warns(FeaturelabWarning, match="Save it as CSV UTF-8"):
        read("recording\nжди.edf", "cp1251")


def test_subjects_that_look_alike_are_pointed_out(read):
    with pytest.warns(FeaturelabWarning, match="'007' and '7'"):
        read("recording,subject\na.edf,007\nb.edf,7")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no column named recording"),
        ("file,subject\na.edf,1", "no column named recording"),
        ("recording\n", "lists no recordings"),
        ("recording\na.edf\nx/../a.edf", "lines 2 and 3 both list a.edf"),
        ("recording,subject\n,1", "line 2: names no recording"),
        ("recording,subject,Subject\na.edf,1,2", "two columns named subject"),
        ("recording,coding\na.edf,0=W,1=R", "line 2: has 3 values"),
        ("recording,coding\na.edf,yasa", "line 2: unknown coding"),
        ('recording,subject\n"a.edf,1\nb.edf,2', "line 2.*quote"),
    ],
)
def test_a_faulty_manifest_is_refused_with_the_cause(read, text, message):
    with pytest.raises(FeaturelabError, match=message):
        read(text)


def test_recordings_are_told_by_content(tmp_path):
    (tmp_path / "codes.edf").write_text("0       \n" * 100)
    assert is_recording(write_edf(tmp_path / "night.txt"))
    assert not is_recording(write_stages(tmp_path / "stages.edf", [(0, 30, "W")]))
    assert not any(map(is_recording, (tmp_path / "codes.edf", tmp_path / "missing", tmp_path)))


@pytest.mark.parametrize(
    "text",
    [
        "subject,recording\n1,a.edf\n#2,b.edf",
        "subject,recording\n#a,a.edf\n#b,b.edf",
        "recording\na.edf\n#2 night.edf",
        "#,recording\n#1,a.edf\n#2,b.edf\n# a remark",
    ],
)
def test_a_value_may_begin_with_a_hash(read, text):
    assert len(read(text)) == 2


@pytest.mark.parametrize("row", ["#b.edf,2", "# b.edf", "#7.edf,2"])
def test_a_row_that_is_commented_out_is_named(read, tmp_path, row):
    (tmp_path / "7.edf").touch()
    with pytest.warns(FeaturelabWarning, match="leaving out line 3"):
        assert len(read(f"recording,subject\na.edf,1\n{row}")) == 1


def test_a_column_without_a_name_is_mentioned(read):
    with pytest.warns(FeaturelabWarning, match="column 2 has no name"):
        read("recording,\na.edf,insomnia")


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("Иванов", "cp1251"),
        ("Ж", "cp1251"),
        ("Łęcki", "cp1250"),
        ("Köln", "cp850"),
        ("山田", "cp932"),
    ],
)
def test_garbled_cells_are_pointed_out(read, word, encoding):
    with pytest.warns(FeaturelabWarning, match="Save it as CSV UTF-8"):
        read(f"recording,subject\na.edf,{word}", encoding)


def test_western_words_are_not(read):
    words = "Größe, São João, Conceição, créé à Besançon, Muñoz, 37°C, 20 µV"
    assert read(f'recording,note\na.edf,"{words}"', "cp1252")[0].extra == {"note": words}


def test_the_files_show_the_code_page(read, tmp_path):
    path = write_edf(tmp_path / "ночь.edf")
    with pytest.warns(FeaturelabWarning, match="Reading it as cp1251"):
        (entry,) = read("recording,subject\n" + "ночь.edf,Иванов", "cp1251")
    assert (entry.recording, entry.subject) == (path, "Иванов")


def test_a_folder_is_listed_once_however_many_files_are_missing(read, monkeypatch):
    listed, iterdir = [], Path.iterdir
    monkeypatch.setattr(Path, "iterdir", lambda path: listed.append(path) or iterdir(path))
    assert len(read("recording\n" + "".join(f"{n}.edf\n" for n in range(50)))) == 50
    assert len(listed) == 1


def test_lights_keep_their_keys_and_their_times(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append(["recording", "Lights off", "Lights-On", "Time column"])
    workbook.active.append(["a.edf", time(22, 30), timedelta(hours=6, seconds=5), "t"])
    workbook.save(tmp_path / "cohort.xlsx")
    (entry,) = read_manifest(tmp_path / "cohort.xlsx")
    assert entry.extra == {"lights_off": "22:30:00", "lights_on": "06:00:05"}
    assert entry.time_column == "t"


def test_info_describes_a_manifest(read, expected, tmp_path):
    read(CLEAN)
    assert featurelab.info(tmp_path / "manifest.csv")["manifest"] == {
        "recordings": 2,
        "hypnograms": 1,
        "subjects": 1,
        "nights_without_subject": 1,
        "codings": ["rk"],
        "channels": [],
        "further_columns": ["site"],
        "missing_files": [str(tmp_path / "a.txt"), str(tmp_path / "b.edf")],
    }
