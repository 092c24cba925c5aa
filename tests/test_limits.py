"""A job that cannot end well is refused before the work."""

import types

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy import stats

import manifold_mdmr as mm
from manifold_mdmr import _memory

GB = 10**9


def never(a, b):
    raise AssertionError("The work has begun.")


ANALYSES = [
    lambda y, g, **more: mm.mdmr(y, g, geometry=never, **more),
    lambda y, g, **more: mm.pairwise_contrasts(y, g, geometry=never, **more),
    lambda y, g, **more: mm.dispersion_test(y, g, geometry=never, **more),
    lambda y, g, **more: mm.select_predictors(y, g, geometry=never, **more),
    lambda y, g, **more: mm.scan([y], g, geometry=never, **more),
    lambda y, g, **more: mm.compare_geometries(y, g, geometries=[never], **more),
    lambda y, g, **more: mm.geodesic_effect(y, g, geometry="spd-affine", **more),
    lambda y, g, **more: mm.power_analysis(
        lambda n, rng: (y, g), {"n": 1}, geometries=[never], n_jobs=1, **more
    ),
]


@pytest.mark.parametrize("analysis", ANALYSES)
def test_absurd_requests(analysis):
    zeros = np.zeros((60_000, 2, 2))
    with pytest.raises(ValueError, match="as an id has"):
        analysis(zeros, pd.Categorical(range(60_000)))
    for count in (10**11, 10**400):
        with pytest.raises(ValueError, match="permutations"):
            analysis(zeros[:80], ["a", "b"] * 40, permutations=count)


def test_any_count_may_stand_for_all_permutations():
    result = mm.mdmr(range(8), list("aaaabbbb"), geometry="euclidean", permutations=10**30)
    assert result.table.p["group"] == 2 / 70


def test_only_combinations_that_occur_take_memory(rng, monkeypatch):
    monkeypatch.setattr(_memory, "available_memory", lambda: GB // 5)
    y, cell = rng.normal(size=400), np.arange(400) // 4
    with pytest.warns(mm.MDMRWarning, match="Only 99 of"):
        result = mm.mdmr(
            y, "C(k):C(-k):C(2 * k)", {"k": cell}, geometry="euclidean", permutations=1
        )
    assert result.table.F.iloc[0] == pytest.approx(stats.f_oneway(*y.reshape(-1, 4)).statistic)
    k = np.arange(40_000)
    with pytest.raises(ValueError, match=r"memory.*'C\(a\):C\(b\)', with 10,000"):
        mm.mdmr(k, "C(a) * C(b)", {"a": k % 100, "b": k // 400}, geometry="euclidean")


@pytest.mark.parametrize(
    ("line", "top", "limit", "entry", "unlimited"),
    [
        ("0::/job/step", "", "memory.max", "anon", "max"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", "total_rss", str(2**63 - 4096)),
    ],
)
def test_the_limit_of_an_outer_control_group(
    line, top, limit, entry, unlimited, tmp_path, monkeypatch
):
    (job := tmp_path / top / "job").joinpath("step").mkdir(parents=True)
    (tmp_path / "membership").write_text(f"7:cpu,cpuacct:/other\n{line}\n")
    (job / "step" / limit).write_text(f"{unlimited}\n")
    (job / limit).write_text(f"{100 * GB + 1000}\n")
    (job / "memory.stat").write_text(f"file 500\n{entry} {100 * GB}\n")
    monkeypatch.setattr(_memory, "_CGROUP", tmp_path)
    monkeypatch.setattr(_memory, "_MEMBERSHIP", tmp_path / "membership")
    assert _memory.available_memory() == 1000


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="this system does not enforce them")
@pytest.mark.parametrize(("which", "room"), [("RLIMIT_AS", 100), ("RLIMIT_DATA", 300)])
def test_the_limits_of_a_process(which, room, monkeypatch):
    limits, used = {getattr(psutil, which): 1000}, types.SimpleNamespace(rss=1, vms=900, data=700)
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: used)
    monkeypatch.setattr(
        psutil.Process, "rlimit", lambda _, k: [limits.get(k, psutil.RLIM_INFINITY)]
    )
    assert _memory.available_memory() == room
