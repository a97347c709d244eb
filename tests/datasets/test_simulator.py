import numpy as np
import pandas as pd

import featurelab
from featurelab.datasets.simulator import simulate_cohort, simulate_stages


def test_a_night_has_plausible_cycles():
    stages = simulate_stages(960, np.random.default_rng(0))
    early, late = np.split(stages, 2)
    assert 0.35 < np.mean(stages == 2) < 0.6
    assert np.sum(early == 3) > np.sum(late == 3)
    assert np.sum(early == 5) < np.sum(late == 5)


def test_stages_have_their_rhythms(tables):
    means = pd.read_parquet(tables).groupby("stage").median(numeric_only=True)
    assert means["C4-M1/waveform/slow_wave_power"].idxmax() == "N3"
    assert means["C4-M1/waveform/spindle_power"].idxmax() in ("N2", "W")
    assert means["C4-M1/spectral/relative_power_alpha"].idxmax() == "W"


def test_files_are_fixed_by_the_seed(cohort, tmp_path):
    again = simulate_cohort(tmp_path, 1, 60).with_name("sim01.edf")
    assert again.read_bytes() == cohort.with_name("sim01.edf").read_bytes()
    assert [c.kind for c in featurelab.read_recording(again).channels] == [
        "EEG",
        "EEG",
        "EOG",
        "EMG",
    ]
