from pathlib import Path

import featurelab
from featurelab.cli import options
from featurelab.cli.commands.evaluate import as_text
from featurelab.cli.terminal import running


def demo(
    out: options.Folder = Path("demo"),
    seed: options.Seed = 0,
    jobs: options.Jobs = -1,
    quiet: options.Quiet = False,
    debug: options.Debug = False,
) -> None:
    """Simulate a small cohort, and compare the three classical methods on it."""
    with running(quiet, debug):
        print(as_text(featurelab.demo(out, seed=seed, n_jobs=jobs).metrics, out))
