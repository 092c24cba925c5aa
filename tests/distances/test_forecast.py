import timeit
from types import SimpleNamespace

import numpy as np
import pytest

import manifold_mdmr as mm
from manifold_mdmr.distances import forecast, pair_by_pair, workers


def slow(seconds, monkeypatch):
    """A distance that takes so long by a clock of its own."""
    calls = []
    clock = SimpleNamespace(perf_counter=lambda: len(calls) * seconds)
    for module in (forecast, pair_by_pair):
        monkeypatch.setattr(module, "time", clock)
    timer = SimpleNamespace(
        repeat=lambda work, **options: timeit.repeat(work, timer=clock.perf_counter, **options)
    )
    monkeypatch.setattr(workers, "timeit", timer)
    return lambda a, b: calls.append(1) or abs(a - b), calls


@pytest.mark.parametrize(
    ("seconds", "count", "most", "text"),
    [(0.3, 172, 3, "74 minutes"), (0.001, 1000, 1100, "8.3 minutes")],
)
def test_a_slow_metric_says_so_early(seconds, count, most, text, monkeypatch):
    dist, calls = slow(seconds, monkeypatch)
    with pytest.raises(mm.MDMRWarning, match=f"about {text} .*tangent_geometry.*checkpoint"):
        mm.pairwise_distances(np.arange(count), dist, n_jobs=1)
    assert len(calls) <= most


def test_it_says_so_with_a_checkpoint_too(monkeypatch, tmp_path):
    dist, calls = slow(0.3, monkeypatch)
    with pytest.raises(mm.MDMRWarning, match="minutes"):
        mm.pairwise_distances(np.arange(172), dist, n_jobs=1, checkpoint=tmp_path)
    assert len(calls) < 40


def test_a_short_job_is_quiet_and_a_long_one_warns_once(monkeypatch):
    dist, _ = slow(0.3, monkeypatch)
    assert mm.pairwise_distances(np.arange(10), dist, n_jobs=1)[0, 9] == 9
    with pytest.warns(mm.MDMRWarning) as caught:
        mm.pairwise_distances(np.arange(40), dist, n_jobs=1)
    assert len(caught) == 1
