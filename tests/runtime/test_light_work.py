"""Starting workers takes seconds, so a quick method on a few nights does without them."""

import pytest

import featurelab
from featurelab.runtime.workers import Workers

pytestmark = pytest.mark.filterwarnings("ignore::featurelab.FeaturelabWarning")
BOTH = {"spectral", "Folds"}


@pytest.mark.parametrize(
    ("settings", "lowered", "expected"),
    [
        ([], None, set()),
        ([], "cohort.members._BYTES_WORTH_PROCESSES", {"spectral"}),
        ([], "cohort.members._MOST_LIGHT_RECORDINGS", {"spectral"}),
        ([], "comparison.cross_validation._VALUES_WORTH_PROCESSES", {"Folds"}),
        (["classify.name=knn"], None, BOTH),
        (["select.name=anova", "select.k=3"], None, BOTH),
    ],
)
def test_workers_start_only_for_work_that_is_worth_it(
    cohort, quick, monkeypatch, settings, lowered, expected
):
    sent, run = set(), Workers.run

    def run_here(self, function, tasks, label, **options):
        if tasks and not self.in_threads:
            sent.add(label)
        return run(Workers(1), function, tasks, label, **options)

    monkeypatch.setattr(Workers, "run", run_here)
    if lowered:
        monkeypatch.setattr(f"featurelab.{lowered}", 1)
    featurelab.evaluate(cohort, methods=quick, overrides=settings, folds=2, n_jobs=2)
    assert sent == expected


def test_light_tasks_run_in_this_process_with_every_core():
    seen = []
    workers = Workers(2).for_light_work()
    list(workers.run(lambda task, threads: seen.append((task, threads)), "ab", "Light"))
    assert seen == [("a", 2), ("b", 2)]


def test_a_cluster_gets_even_light_work():
    cluster = Workers(2, "tcp://127.0.0.1:1")
    assert cluster.for_light_work() == cluster
