import logging

import edfio
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import featurelab
from featurelab import FeaturelabError, FeaturelabWarning
from featurelab.cli.program import app

pytestmark = pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
RATE, HERTZ = 100, {"slow": 3, "fast": 20}
CUES = dict(zip(np.arange(12) * 4.37 + 1, ["slow", "fast", "fast"] * 4, strict=True))
METHOD = 'features.families = ["waveform"]\nclassify.name = "lda"'


def write(path, rhythms, seed, flat=(), names=("C3", "C4")):
    """Simulated noise, with two seconds of the named rhythm and an annotation at each onset."""
    samples = np.random.default_rng(seed).normal(0, 5, (2, 60 * RATE))
    for onset, name in rhythms.items():
        start = round(onset * RATE)
        samples[:, start : start + 200] += 30 * np.sin(HERTZ[name] * np.arange(200) * np.pi / 50)
    for channel, seconds in flat:
        samples[channel, : seconds * RATE] = 0
    signals = [
        edfio.EdfSignal(own, RATE, label=label, physical_dimension="uV", physical_range=(-99, 99))
        for own, label in zip(samples, names, strict=True)
    ]
    events = [edfio.EdfAnnotation(onset, None, name) for onset, name in rhythms.items()]
    edfio.Edf(signals, annotations=events).write(path)
    return path


def steady(name):
    return dict.fromkeys(range(0, 60, 2), name)


def predict(source, model, out=None, **options):
    return featurelab.predict(source, out, model=model, n_jobs=1, **options)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    (folder / "method.toml").write_text(METHOD)
    rows = ["recording,subject,group"]
    for number in range(4):
        name, group = [("slow", "NA 1"), ("fast", "-1")][number % 2]
        rows.append(f"{write(folder / f'{number}.edf', steady(name), number)},p{number},{group}")
    (folder / "people.csv").write_text("\n".join(rows))
    return folder


def trained(lab, source, **options):
    options |= {"method": lab / "method.toml", "epoch_length": 2, "channels": ["C3", "C4"]}
    return featurelab.train(source, n_jobs=1, **options)


@pytest.fixture(scope="module")
def of_cues(lab):
    files = [write(lab / f"cues{seed}.edf", CUES, seed) for seed in (10, 11)]
    return trained(lab, files, events="slow,fast")


@pytest.fixture(scope="module")
def of_people(lab):
    return trained(lab, lab / "people.csv", label="group")


def test_trials_are_cut_as_in_training_and_get_their_labels(of_cues, tmp_path):
    of_cues.predict(write(tmp_path / "new.edf", CUES, 20), tmp_path / "out", n_jobs=1)
    table = pd.read_csv(tmp_path / "out" / "new.csv")
    assert list(table) == ["epoch", "onset_s", "label", "confidence", "fast", "slow", "event"]
    assert table.label.tolist() == table.event.tolist() == list(CUES.values())
    np.testing.assert_allclose(table.onset_s, list(CUES), atol=1e-6)
    np.testing.assert_allclose(table.fast + table.slow, 1, atol=1e-5)
    row = pd.read_csv(tmp_path / "out" / "summary.csv").iloc[0]
    assert (row.epochs_slow, row.epochs_fast, row.format_version) == (4, 8, 1)


def test_other_events_and_an_offset_are_used_and_remembered(of_cues, tmp_path):
    new = write(tmp_path / "new.edf", CUES, 20)
    for options in ({"events": "slow", "event_offset": -0.5}, {}):
        table = predict(new, of_cues, tmp_path / "out", **options).to_frame()
        np.testing.assert_allclose(table.onset_s, np.array(list(CUES))[::3] - 0.5, atol=1e-6)


def test_a_table_gives_what_its_recording_gives(of_cues, lab, tmp_path):
    new = write(tmp_path / "new.edf", CUES, 20)
    cut = {"method": lab / "method.toml", "epoch_length": 2, "channels": "C3,C4", "n_jobs": 1}
    featurelab.extract(new, tmp_path / "tables", events="slow,fast", **cut)
    from_table = predict(tmp_path / "tables", of_cues).to_frame()
    pd.testing.assert_frame_equal(from_table, predict(new, of_cues).to_frame(), atol=1e-5)
    assert len(predict(tmp_path / "tables", of_cues, events="slow").to_frame()) == 4
    assert len(predict(tmp_path / "tables", of_cues, events="SLOW,fast").to_frame()) == 12
    with pytest.warns(FeaturelabWarning, match="no epoch that was cut at quick"):
        predict(tmp_path / "tables", of_cues, events="slow,quick")
    featurelab.extract(new, tmp_path / "late", events="slow,fast", event_offset=1, **cut)
    with pytest.raises(FeaturelabError, match="event_offset 1"):
        predict(tmp_path / "late", of_cues)


def test_a_label_of_a_person_gets_one_decision_and_stays_text(of_people, tmp_path):
    for name, rhythms in {"a": "slow", "b": "fast", "c": "fast"}.items():
        write(tmp_path / f"{name}.edf", steady(rhythms), ord(name))
    (tmp_path / "list.csv").write_text("recording,subject\na.edf,X\nb.edf,X\nc.edf,X")
    result = predict(tmp_path / "list.csv", of_people)
    assert [row["label"] for row in result.summary.values()] == ["NA 1", "-1", "-1"]
    assert {row["subject_label"] for row in result.summary.values()} == {"-1"}
    assert result.summary["a"]["subject_confidence"] == pytest.approx(2 / 3, abs=0.01)
    assert set(result.to_frame("b").label) == {"-1"}


def test_only_an_epoch_without_any_signal_goes_unlabelled(of_people, tmp_path):
    new = write(tmp_path / "new.edf", steady("slow"), 1, flat=[(0, 4), (1, 10)])
    with pytest.warns(FeaturelabWarning, match="C4 is flat in 3 of 28 epochs"):
        table = predict(new, of_people).to_frame()
    assert table.index[table.label.isna()].tolist() == [0, 1]


def test_an_arrays_rows_are_the_models_channels_but_no_other_electrode_stands_in(of_people, lab):
    recording = featurelab.read_recording(lab / "1.edf")
    rows = np.array([recording.signal(name).data for name in ("C3", "C4")])
    expected = predict(lab / "1.edf", of_people).to_frame().confidence
    found = predict(rows, of_people, sampling_frequency=RATE).to_frame().confidence
    np.testing.assert_allclose(found, expected, atol=1e-5)
    with pytest.raises(FeaturelabError, match="has no C3, C4, on which the model was trained"):
        predict(write(lab / "eyes.edf", {}, 0, names=("O1", "O2")), of_people)


def test_it_resumes_and_lists_failures(of_people, lab, tmp_path, caplog):
    (tmp_path / "cut.edf").write_bytes(b"0       cut")
    result = predict([lab / "0.edf", tmp_path / "cut.edf"], of_people, out := tmp_path / "out")
    written = (out / "0.csv").stat().st_mtime_ns
    with caplog.at_level(logging.INFO, "featurelab"):
        predict([lab / "0.edf", lab / "1.edf"], of_people, out)
    assert "1 of 2 recordings are up to date" in caplog.text
    assert (out / "0.csv").stat().st_mtime_ns == written
    assert pd.read_csv(out / "_failed.csv").recording.tolist() == list(result.failures)


def test_a_model_of_sleep_gives_the_stages_of_stage(cohort):
    night = cohort.with_name("sim01.edf")
    ours = predict(night, "default").to_frame().rename(columns={"label": "stage"})
    pd.testing.assert_frame_equal(ours, featurelab.stage(night, n_jobs=1).to_frame())


@pytest.mark.parametrize("command", [featurelab.stage, featurelab.review])
def test_staging_refuses_other_labels_and_points_here(command, of_people, lab):
    with pytest.raises(FeaturelabError, match=r"predicts group, not sleep .*featurelab predict"):
        command(lab / "0.edf", model=of_people)


def test_the_command_prints_each_decision_and_nothing_of_sleep(of_people, lab, tmp_path):
    of_people.save(model := tmp_path / "group.model")
    arguments = ["predict", lab / "1.edf", "--model", model, "-o", tmp_path / "out", "--jobs", 1]
    done = CliRunner().invoke(app, list(map(str, arguments)))
    assert done.exit_code == 0
    assert done.stdout.splitlines()[1].split()[:2] == ["1", "-1"]
    assert not {"sleep", "night", "hypnogram"} & set(done.output.lower().split())


def test_a_recording_is_labelled_again_once_the_users_code_is_edited(lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "def roughness(epoch):\n    return {} * abs(epoch[1:] - epoch[:-1]).mean()"
    (tmp_path / "edited_later.py").write_text(code.format(1))
    model = trained(lab, lab / "people.csv", label="group", features="edited_later.roughness")
    model.save("lab.model")
    for factor, label in [(1, "-1"), (0.01, "NA 1")]:
        (tmp_path / "edited_later.py").write_text(code.format(factor))
        result = predict(lab / "1.edf", "lab.model", "out", trust="edited_later")
        assert set(result.to_frame().label) == {label}
