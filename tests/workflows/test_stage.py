import shutil
import subprocess
import sys

import mne
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from scipy.signal import resample_poly

import featurelab
from featurelab import FeaturelabError, FeaturelabWarning

pytestmark = pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
CLASSES = ["W", "N1", "N2", "N3", "REM"]


def stage(source, out=None, **options):
    return featurelab.stage(source, out, n_jobs=1, **options)


def stages(samples, rate=100):
    return stage(samples, sampling_frequency=rate).to_frame().stage.fillna("")


@pytest.fixture(scope="module")
def night(cohort):
    return cohort.with_name("sim01.edf")


@pytest.fixture(scope="module")
def samples(night):
    return featurelab.read_recording(night).signal().data


def test_the_outputs_agree_and_read_back_whole(night, tmp_path):
    stage(night, tmp_path)
    table, summary = pd.read_csv(tmp_path / "sim01.csv"), pd.read_csv(tmp_path / "summary.csv")
    assert list(table.columns) == ["epoch", "onset_s", "stage", "confidence", *CLASSES]
    assert table.stage.tolist() == table[CLASSES].idxmax(axis=1).tolist()
    np.testing.assert_allclose(table[CLASSES].sum(axis=1), 1, atol=1e-5)
    assert summary.total_sleep_min[0] == (table.stage != "W").sum() / 2
    scored = night.with_suffix(".txt").read_text().split()
    assert summary.accuracy[0] == pytest.approx(np.mean(table.stage == scored), abs=1e-4)

    recording = featurelab.read_recording(night)
    for name in ("sim01.csv", "sim01.hypnogram.edf"):
        assert featurelab.read_hypnogram(tmp_path / name).stages(recording) == table.stage.tolist()
    annotations = mne.read_annotations(tmp_path / "sim01.hypnogram.edf")
    assert list(annotations.description) == [
        f"Sleep stage {s.removesuffix('EM')}" for s in table.stage
    ]
    assert annotations.onset.tolist() == table.onset_s.tolist()
    assert "sim01" in (tmp_path / "report.html").read_text("utf-8")


def test_gain_and_offset_change_nothing_and_rate_and_hum_next_to_nothing(samples):
    expected = stages(samples)
    for changed in (samples * 0.01, samples * 100, samples * 1e-6, samples + 5000):
        assert stages(changed).equals(expected)
    faster = resample_poly(samples, 64, 25)
    hum = 80 * np.sin(2 * np.pi * 50 * np.arange(len(faster)) / 256)
    assert np.mean(stages(faster + hum, 256) == expected) > 0.95


def test_the_drift_of_an_amplifier_without_a_high_pass_changes_next_to_nothing(samples):
    drift = 2000 * np.sin(2 * np.pi * 0.01 * np.arange(len(samples)) / 100)
    assert np.mean(stages(samples + drift) == stages(samples)) > 0.95


def test_flat_disconnected_and_missing_stretches_are_unscored(samples):
    epochs = samples.reshape(60, 3000).copy()
    epochs[10:13], epochs[20:25], epochs[30, 5] = 7, epochs[20:25] / 500, np.nan
    with pytest.warns(FeaturelabWarning, match="9 of 60 epochs"):
        found = stages(epochs.ravel())
    assert np.flatnonzero(found == "").tolist() == [10, 11, 12, 20, 21, 22, 23, 24, 30]
    assert (stages(np.zeros(9000)) == "").all()


def test_the_model_says_when_it_is_out_of_its_depth(samples):
    with pytest.warns(FeaturelabWarning, match="only 30 minutes"):
        stages(samples)
    heartbeat = np.where(np.arange(len(samples)) % 90 == 0, 500, 0) + samples / 20
    with pytest.warns(FeaturelabWarning, match="unlike the nights"):
        stages(heartbeat)


def test_several_channels_are_averaged(night):
    each = [stage(night, channels=name).to_frame()[CLASSES] for name in ("C4-M1", "O2-M1")]
    both = stage(night, channels=["C4-M1", "O2-M1"]).to_frame()[CLASSES]
    np.testing.assert_allclose(both, sum(each) / 2, atol=2e-6)


def test_a_table_is_staged_as_its_recording_is(night, tables, quick):
    model = featurelab.train(tables, method=quick, n_jobs=1)
    from_table = stage(tables / "sim01.parquet", model=model).to_frame()
    pd.testing.assert_frame_equal(from_table, stage(night, model=model).to_frame())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": "waveform"}, "lacks 30 of the model's 30 features"),
        ({"epoch_length": 15}, "epoch_length 15.0, not 30"),
        ({"overrides": {"features.sampling_frequency": 110}}, "sampling_frequency 110.0, not 100"),
    ],
)
def test_features_that_do_not_match_are_refused(options, message, night, tmp_path):
    featurelab.extract(shutil.copy(night, tmp_path), tmp_path / "tables", n_jobs=1, **options)
    with pytest.raises(FeaturelabError, match=message):
        stage(tmp_path / "tables")


def test_a_second_run_keeps_finished_nights_and_their_summary(own_cohort, tmp_path):
    stage(own_cohort.with_name("sim01.edf"), out := tmp_path / "out")
    written = (out / "sim01.csv").stat().st_mtime_ns
    own_cohort.with_name("sim03.edf").write_bytes(b"0       cut")
    stage(own_cohort.with_name("sim02.edf"), out)
    result = stage([own_cohort.with_name(f"sim0{number}.edf") for number in (1, 3)], out)
    assert (out / "sim01.csv").stat().st_mtime_ns == written
    assert pd.read_csv(out / "summary.csv").recording.tolist() == ["sim01", "sim02"]
    assert len(result.failures) == len(pd.read_csv(out / "_failed.csv")) == 1


def test_a_scorers_file_is_never_overwritten_and_ours_is_never_taken_for_one(night, tmp_path):
    copy = shutil.copy(night, tmp_path)
    (tmp_path / "sim01.csv").write_text("stage\n" + "W\n" * 60)
    with pytest.raises(FeaturelabError, match=r"sim01\.csv: is an input"):
        stage(copy, tmp_path)
    (tmp_path / "sim01.csv").unlink()
    stage(copy, tmp_path)
    assert stage(copy).summary["sim01"]["kappa"] is None


def test_names_from_a_table_stay_inside_the_folder_and_stay_text(tables, tmp_path):
    table = pd.read_parquet(tables / "sim01.parquet").assign(recording="../../=1+1", subject="=A1")
    table.to_parquet(tmp_path / "odd.parquet")
    stage(tmp_path / "odd.parquet", tmp_path / "out")
    assert {path.name for path in tmp_path.iterdir()} == {"odd.parquet", "out"}
    row = pd.read_csv(tmp_path / "out" / "summary.csv").iloc[0]
    assert (row.recording, row.subject) == ("'=1+1", "'=A1")


def test_a_patients_name_reaches_no_output(night, tmp_path):
    content = night.read_bytes()
    (tmp_path / "named.edf").write_bytes(content[:8] + b"X M X Zebedee".ljust(80) + content[88:])
    stage(tmp_path / "named.edf", tmp_path / "out")
    featurelab.extract(tmp_path / "named.edf", tmp_path / "out", n_jobs=1)
    written = [path for path in (tmp_path / "out").rglob("*") if path.is_file()]
    assert [path for path in written if b"Zebedee" in path.read_bytes()] == []


def test_staging_a_night_loads_no_heavy_library(night, tmp_path):
    program = "import sys, featurelab; featurelab.stage(*sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program, night, tmp_path], capture_output=True, check=True
    )
    heavy = {"sklearn", "scipy", "pandas", "pyarrow", "lightgbm", "numba", "torch"}
    assert heavy & set(done.stdout.decode().split()) == set()


def test_the_bundled_model_travels_to_another_lab(real_data):
    summary = stage(real_data / "nights" / "manifest.csv").summary
    assert [night["kappa"] > 0.75 for night in summary.values()] == [True, True]
    assert not any("unlike" in night["warnings"] for night in summary.values())


@pytest.mark.parametrize("name", ["summary.csv", "report.html", "sim01.html"])
def test_a_users_own_file_is_not_overwritten(name, night, tmp_path):
    (tmp_path / name).write_text("my notes")
    with pytest.raises(FeaturelabError, match="was not written by featurelab"):
        stage(night, tmp_path)


def test_a_night_that_fails_on_a_second_run_is_set_aside_until_it_succeeds(night, tmp_path):
    stage(night, tmp_path)
    with pytest.raises(FeaturelabError, match="unknown channel"):
        stage(night, tmp_path, channels="nope")
    assert [path.name for path in tmp_path.glob("*.csv")] == ["_failed.csv"]
    assert (tmp_path / "_stale" / "sim01.csv").exists()
    stage(night, tmp_path)
    assert not list(tmp_path.glob("_*"))


def test_channels_are_matched_by_name_and_kind_in_any_order(cohort, night, quick):
    model = featurelab.train(cohort, method=quick, channels=["C4-M1", "EOG"], n_jobs=1)
    assert (
        stage(night, model=model, channels="EOG,O2-M1").summary["sim01"]["channels"]
        == "O2-M1 + E1-M2"
    )
    with pytest.warns(FeaturelabWarning, match="is no EEG"):
        stage(night, channels="EMG")


def test_a_portable_model_is_trained_on_the_signal_as_it_will_see_it(samples, method_file):
    method = method_file(
        'features.families = ["spectral"]\nclassify = {name = "context-boost", portable = true}'
    )
    plain, shifted = (
        featurelab.extract(x, sampling_frequency=100, method=method).to_frame()
        for x in (samples, 3 * samples + 300)
    )
    pd.testing.assert_frame_equal(plain, shifted, rtol=1e-4)


def test_joined_tables_do_not_share_the_first_ones_flat_epochs(samples, tmp_path):
    epochs = samples.reshape(60, 3000).copy()
    epochs[:10, :1500] = 0
    for signal in (epochs.ravel(), samples):
        featurelab.extract(signal, tmp_path / "each", sampling_frequency=100)
    pq.write_table(pq.read_table(tmp_path / "each"), tmp_path / "joined.parquet")
    unscored = [
        [n["unscored_min"] for n in stage(tmp_path / p).summary.values()]
        for p in ("each", "joined.parquet")
    ]
    assert (sorted(unscored[0]), unscored[1]) == ([0, 5], [0, 0])


def test_onsets_that_count_from_lights_off_are_staged(tables, tmp_path):
    table = pd.read_parquet(tables / "sim01.parquet")
    table.assign(onset_s=table.onset_s - 300).to_parquet(tmp_path / "early.parquet")
    assert stage(tmp_path / "early.parquet", tmp_path / "out").to_frame().onset_s[0] == -300


def test_stages_corrected_by_hand_are_named_and_then_set_aside(night, tmp_path):
    stage(night, tmp_path)
    edited = (tmp_path / "sim01.csv").read_text().replace(",W,", ",N1,", 1)
    (tmp_path / "sim01.csv").write_text(edited)
    with pytest.warns(FeaturelabWarning, match=r"sim01\.csv: was edited, and is left"):
        stage(night, tmp_path)
    assert (tmp_path / "sim01.csv").read_text() == edited
    with pytest.warns(FeaturelabWarning, match="kept as .*_set_aside"):
        stage(night, tmp_path, channels="O2-M1")
    assert (tmp_path / "_set_aside" / "sim01.csv").read_text() == edited


def test_a_column_added_to_the_summary_and_a_users_failed_file_are_kept(night, tmp_path):
    (tmp_path / "_failed.csv").write_text("my own list")
    stage(night, tmp_path)
    pd.read_csv(tmp_path / "summary.csv").assign(age=54).to_csv(tmp_path / "summary.csv")
    with pytest.warns(FeaturelabWarning, match=r"summary\.csv: was changed"):
        stage(night, tmp_path)
    assert pd.read_csv(tmp_path / "_set_aside" / "summary.csv").age.tolist() == [54]
    assert (tmp_path / "_failed.csv").read_text() == "my own list"


def test_a_day_of_wake_outside_the_lights_changes_nothing_within(samples):
    wake = np.resize(samples[:6000], 200 * 3000)
    lights = {"lights_off": 6000, "lights_on": 7800}
    day = stage(np.r_[wake, samples, wake], sampling_frequency=100, **lights)
    assert np.mean(day.to_frame().stage[200:260].to_numpy() == stages(samples)) > 0.98
    row = day.summary["recording"]
    assert (row["time_in_bed_min"], row["lights_off_source"]) == (30, "option")
    assert day.to_frame().stage.notna().all()


def test_the_scorers_statistics_stand_beside_the_models(night):
    scored = night.with_suffix(".txt").read_text().split()[10:]
    row = stage(night, lights_off="23:05").summary["sim01"]
    assert row["scorer_total_sleep_min"] == sum(name != "W" for name in scored) / 2
    assert row["scorer_time_in_bed_min"] == row["time_in_bed_min"] == 25


def test_a_shifted_hypnogram_is_named_and_left_where_it_is(night):
    scored = night.with_suffix(".txt").read_text().split()
    with pytest.warns(FeaturelabWarning, match="hypnogram seems to be 8 epochs late"):
        row = stage(night, hypnogram=["W"] * 8 + scored[:-8]).summary["sim01"]
    assert row["accuracy"] < 0.5


def test_several_raws_and_a_data_frame_are_staged(cohort, tables):
    files = [cohort.with_name(f"sim0{number}.edf") for number in (1, 2)]
    raws = [mne.io.read_raw_edf(file, verbose="error") for file in files]
    assert stage(raws).to_frame().stage.equals(stage(files).to_frame().stage)
    assert stage(pd.read_parquet(tables)).to_frame().equals(stage(tables).to_frame())


def test_a_warning_about_one_night_of_a_table_names_the_night(tables, tmp_path):
    pd.read_parquet(tables).to_parquet(tmp_path / "all.parquet")
    with pytest.warns(FeaturelabWarning, match=r"all\.parquet \(sim03\): has only 30 minutes"):
        stage(tmp_path / "all.parquet")


def test_no_message_advises_an_option_that_stage_lacks(night, tmp_path):
    (tmp_path / "20s.txt").write_text("W\n" * 90)
    for source, options in (
        (night, {"hypnogram": tmp_path / "20s.txt"}),
        (np.ones(900), {"sampling_frequency": 100}),
    ):
        with pytest.raises(FeaturelabError) as caught:
            stage(source, **options)
        assert "--epoch-length" not in str(caught.value)
