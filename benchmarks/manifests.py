"""The time to read a manifest, with and without missing files, as the cohort grows."""

import tempfile
import time
from pathlib import Path

import featurelab


def seconds(folder: Path, n_present: int, n_missing: int) -> float:
    names = [f"{n}.edf" for n in range(n_present)] + [f"lost{n}.edf" for n in range(n_missing)]
    manifest = folder / "manifest.csv"
    manifest.write_text("\n".join(["recording", *names]))
    started = time.process_time()
    missing = featurelab.info(manifest)["manifest"]["missing_files"]
    assert len(missing) == n_missing
    return time.process_time() - started


if __name__ == "__main__":
    for n_present in (5_000, 20_000):
        with tempfile.TemporaryDirectory() as name:
            for number in range(n_present):
                Path(name, f"{number}.edf").touch()
            seconds(Path(name), 1, 0)  # The first call imports.
            whole, short = (seconds(Path(name), n_present, n) for n in (0, n_present // 10))
        print(
            f"{n_present:,} files: {whole:.2f} s of CPU, and {short:.2f} s with "
            f"{n_present // 10:,} more that are missing ({short / whole:.2f} times as long)"
        )
