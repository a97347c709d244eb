"""The comparison report with its own margins, against the same with matplotlib's layout."""

import tempfile
from pathlib import Path
from unittest.mock import patch

from benchmarks.measuring import taking_turns
from featurelab.report import write_comparison
from tests.report.made_up import LEARNED, evaluation


def main() -> None:
    results = evaluation(("a", "b", "c"), learned=LEARNED, n_epochs=120)
    with tempfile.TemporaryDirectory() as folder:

        def ours() -> None:
            write_comparison(Path(folder), *results)

        with_layout = patch("featurelab.report.figures._canvas.fit_margins")(lambda _: ours())
        quick, usual = taking_turns(ours, with_layout, 3)
    print(f"{quick:.1f} s of CPU against {usual:.1f} s: {usual / quick:.1f} times as fast")


if __name__ == "__main__":
    main()
