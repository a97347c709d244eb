import pytest

from featurelab.errors import FeaturelabError, FeaturelabWarning
from featurelab.io.discovery.pairing import discover
from featurelab.io.hypnograms.reading import read_hypnogram
from tests.io.edf_files import write_edf, write_stages


@pytest.fixture
def make(tmp_path):
    def make(*names):
        for path in (tmp_path / name for name in names):
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.name.endswith(("Hypnogram.edf", "Base.edf")):
                write_stages(path, [(0, 30, "W")])
            elif path.name.endswith("Annotations.edf"):
                write_stages(path, [(4, 9, "Arousal")])
            elif path.suffix.lower() in (".edf", ".rec", ".dat"):
                write_edf(path)
            else:
                path.write_text("W\n")
        return tmp_path

    return make


def pairs(folder):
    return {
        entry.recording.relative_to(folder).as_posix(): entry.hypnogram
        and entry.hypnogram.relative_to(folder).as_posix()
        for entry in discover(folder)
    }


@pytest.mark.parametrize(
    ("recording", "hypnogram", "others", "subject"),
    [
        ("SC4012E0-PSG.edf", "SC4012EC-Hypnogram.edf", ["SC4011EH-Hypnogram.edf"], "SC401"),
        ("st7022j0.rec", "st7022j0.hyp", [], "ST702"),
        ("n1.edf", "n1.txt", ["n10.txt", "n1.edf.st"], "n1"),
        ("ucddb002.rec", "ucddb002_stage.txt", ["ucddb002_respevt.txt"], "ucddb002"),
        ("s3/4/4.rec", "s3/4/4_1.txt", ["s3/4/4_2.txt", "s3/4/4_1.xlsx"], "s3-4"),
        ("s2/4/2/2.rec", "s2/4/2/2_1.txt", [], "s2-4"),
        ("sub-01_ses-2_eeg.edf", "sub-01_ses-2_events.tsv", ["sub-01_ses-2_eeg.json"], "sub-01"),
        (
            "edfs/shhs2-200001.edf",
            "xml/shhs2-200001-nsrr.xml",
            ["shhs2-200001-profusion.xml"],
            "shhs-200001",
        ),
        ("mesa-sleep-0001.edf", "mesa-sleep-0001.edf.XML", [], "mesa-0001"),
        (
            "sub-1_acq-psg_eeg.edf",
            "sub-1_acq-psg_events.tsv",
            ["sub-1_acq-psg_channels.tsv"],
            "sub-1",
        ),
        ("01-02-0007 PSG.edf", "01-02-0007 Base.edf", ["01-02-0007 Annotations.edf"], "01-02-0007"),
        (
            "wsc-visit2-10119-nsrr.edf",
            "wsc-visit2-10119-nsrr.stg.txt",
            ["wsc-visit2-10119-nsrr.log.txt", "wsc-visit2-10119-nsrr.allscore.txt"],
            "wsc-10119",
        ),
        ("mros-visit1-aa0001.edf", "mros-visit1-aa0001-nsrr.xml", [], "mros-aa0001"),
        ("luna.edf", "luna.annot", [], None),
        ("luna.edf", "luna.eannot", ["luna.annot"], None),
        ("alice.edf", "alice.rml", [], None),
        ("Anna.EDF", "scoring/anna_hypno_30s.csv", [], None),
        ("night.dat", "hypnogram_night.txt", [], None),
    ],
)
def test_conventions_give_the_hypnogram_and_the_subject(
    make, recording, hypnogram, others, subject
):
    folder = make(recording, hypnogram, *others)
    (entry,) = discover(folder)
    assert (entry.hypnogram, entry.subject) == (folder / hypnogram, subject)
    if entry.hypnogram.parent == entry.recording.parent:
        assert discover(folder / recording) == [entry]


def test_equal_names_pair_within_their_own_folders(make):
    folder = make("a/night.edf", "a/night.txt", "b/night.edf", "b/stages/night.txt", "c/night.edf")
    assert list(pairs(folder).values()) == ["a/night.txt", "b/stages/night.txt", None]


def test_a_hypnogram_never_crosses_to_another_persons_folder(make):
    with pytest.warns(FeaturelabWarning, match="leave doubt"):
        assert pairs(make("anna/night.edf", "bert/night.txt")) == {"anna/night.edf": None}


def test_parallel_trees_pair_by_their_folders(make):
    folder = make("edf/a/night.edf", "edf/b/night.edf", "stages/a/night.txt", "stages/b/night.txt")
    assert list(pairs(folder).values()) == ["stages/a/night.txt", "stages/b/night.txt"]


@pytest.mark.parametrize("separator", ",;")
def test_our_own_staging_is_not_taken_for_a_scoring(make, separator):
    folder = make("a.edf", "_set_aside/a.txt")
    table = "epoch,onset_s,stage,confidence,W\n0,0,W,1,1\n"
    (folder / "a.csv").write_text(table.replace(",", separator))
    assert pairs(folder) == {"a.edf": None}


def test_the_only_recording_of_a_folder_takes_its_plainly_named_hypnogram(make):
    folder = make("anna/psg.edf", "anna/Sleep profile.txt")
    assert pairs(folder) == {"anna/psg.edf": "anna/Sleep profile.txt"}
    assert discover(folder / "anna/psg.edf") == discover(folder)


@pytest.mark.parametrize(
    "names",
    [("a.edf", "a_stages.txt", "a_hypno.csv"), ("x/a.edf", "y/a.edf", "a.txt")],
)
def test_an_ambiguous_pairing_is_not_guessed(make, names):
    with pytest.warns(FeaturelabWarning, match="manifest"):
        assert not any(pairs(make(*names)).values())


def test_notes_beside_a_hypnogram_are_no_rival(make):
    folder = make("a.edf", "a_stages.txt")
    (folder / "a.txt").write_text("The patient slept well.\n")
    assert pairs(folder) == {"a.edf": "a_stages.txt"}


def test_broken_recordings_are_listed_and_hidden_files_are_not(make):
    folder = make("n10.edf", "._n10.edf", ".cache/n3.edf")
    (folder / "n2.edf").write_text("<html>Not found</html>")
    assert list(pairs(folder)) == ["n2.edf", "n10.edf"]


def test_a_link_back_to_the_folder_lists_nothing_twice(make):
    folder = make("a.edf")
    (folder / "loop").symlink_to(folder)
    assert list(pairs(folder)) == ["a.edf"]


def test_a_manifest_in_the_folder_wins(make):
    folder = make("a.edf", "b.edf", "b.txt")
    (folder / "manifest.csv").write_text("recording\nb.edf\n")
    assert pairs(folder) == {"b.edf": None}


def test_nothing_to_find_is_an_error(make):
    with pytest.raises(FeaturelabError, match="no EDF or BDF"):
        discover(make("notes.txt"))
    with pytest.raises(FeaturelabError, match="no such file"):
        discover(make() / "missing.edf")


def test_participants_tsv_says_which_nights_are_one_persons(make):
    folder = make(*(f"sub-{n}/eeg/sub-{n}_task-Sleep_eeg.edf" for n in (1, 2, 3)))
    (folder / "participants.tsv").write_text(
        "participant_id\tpid\nsub-1\t9\nsub-2\t9\nsub-3\tn/a\n"
    )
    assert [entry.subject for entry in discover(folder)] == ["pid-9", "pid-9", "sub-3"]


def test_the_wisconsin_cohort_needs_no_options(tmp_path):
    path = tmp_path / "wsc-visit1-10119-nsrr.stg.txt"
    path.write_text("Epoch\tUser-Defined Stage\tCAST-Defined Stage\n1\t7\t0\n2\t5\t2\n")
    assert read_hypnogram(path).stages() == [None, "REM"]


def test_hypnograms_can_stand_alone(make):
    folder = make("a.edf", "a.txt", "SC4012EC-Hypnogram.edf")
    (folder / "notes.txt").write_text("The patient slept well.\n")
    (folder / "band_power.csv").write_text("recording,subject,channel,stage\na,a,C4,W\n")
    found = discover(folder, hypnograms_alone=True)
    assert [(e.hypnogram.name, e.has_recording, e.subject) for e in found] == [
        ("a.txt", True, None),
        ("SC4012EC-Hypnogram.edf", False, "SC401"),
    ]
