import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multinomial

import manifold_mdmr as mm
from manifold_mdmr.power.differences import paired_difference

SAMPLES = Path(__file__).parents[1] / "samples"


def angles(n, rng):
    groups = np.repeat([0, 1], n)
    return (rng.vonmises(0.9 * groups - 0.6, 2) % (2 * np.pi)), groups


def power(simulate=angles, **options):
    settings = {
        "replicates": 50,
        "permutations": 99,
        "rng": 0,
        "n_jobs": 1,
        "baseline": "euclidean",
    }
    return mm.power_analysis(
        simulate, {"n": [12]}, geometries=["torus", "euclidean"], **settings | options
    )


@pytest.mark.parametrize(("gain", "loss"), [(0.2, 0.05), (0.02, 0.02), (0.1, 0), (0.4, 0.3)])
def test_the_interval_covers(gain, loss):
    outcomes = [(a, b) for a in range(51) for b in range(51 - a)]
    chances = multinomial.pmf(
        [(a, b, 50 - a - b) for a, b in outcomes], 50, [gain, loss, 1 - gain - loss]
    )
    found = pd.DataFrame([paired_difference(a, b, 50) for a, b in outcomes])
    covered = (found.difference_low <= gain - loss) & (gain - loss <= found.difference_high)
    assert chances[covered].sum() >= 0.935


def test_the_difference_is_paired(tmp_path):
    table = power(checkpoint=tmp_path / "run").set_index("geometry")
    assert table.difference["torus"] == pytest.approx(
        table.power["torus"] - table.power["euclidean"]
    )
    assert table.difference_low["torus"] > 0
    pd.testing.assert_frame_equal(table.iloc[:, :5], power(baseline=None).set_index("geometry"))
    with pytest.warns(mm.MDMRWarning, match="same distances"):
        twins = mm.power_analysis(
            angles,
            {"n": [12]},
            geometries={"a": "torus", "b": "torus"},
            baseline="a",
            replicates=50,
            rng=0,
            n_jobs=1,
        )
    assert twins.difference_high[1] == pytest.approx(1.96 * np.sqrt(2) / 52, rel=1e-3)
    with pytest.raises(ValueError, match="baseline must be 'torus' or"):
        power(baseline="sphere")


def test_format_2_still_resumes(tmp_path):
    path = shutil.copy(SAMPLES / "checkpoint-2.jsonl", tmp_path)
    calls = []
    resumed = power(lambda n, rng: calls.append(n) or angles(n, rng), checkpoint=path)
    pd.testing.assert_frame_equal(resumed, power())
    assert len(calls) == 26  # The missing chunk, and a witness.
