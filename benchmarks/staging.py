"""The whole `stage` process against a script that stages the same night with YASA."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import FEATURELAB, compile_package, data_folder, process

YASA_SCRIPT = """
import sys, warnings
warnings.simplefilter("ignore")
import mne, yasa
raw = mne.io.read_raw_edf(sys.argv[1], preload=True, verbose="error")
raw.apply_function(lambda samples: samples * 100e-6)  # The file names no unit.
yasa.SleepStaging(raw, eeg_name=raw.ch_names[0]).predict().hypno.to_csv(sys.argv[2])
"""


def best_of(commands):
    runs = [process(command) for command in commands]
    return min(run["s"] for run in runs), max(run["MiB"] for run in runs)


if __name__ == "__main__":
    compile_package()
    night = data_folder() / "nights" / "ucddb018.edf"
    with tempfile.TemporaryDirectory() as name:
        outs = [Path(name) / str(run) for run in range(4)]
        ours = best_of([*FEATURELAB, "stage", night, "-o", out, "--quiet"] for out in outs)
        peer = best_of([sys.executable, "-c", YASA_SCRIPT, night, out / "yasa.csv"] for out in outs)
    print(
        f"featurelab: {ours[0]:.2f} s, {ours[1]:.0f} MiB; YASA: {peer[0]:.2f} s, {peer[1]:.0f} MiB"
    )
    print(f"{peer[0] / ours[0]:.1f} times as fast, in {ours[1] / peer[1]:.0%} of the memory")
    print(f"--help: {best_of([[*FEATURELAB, '--help']] * 5)[0]:.2f} s")
