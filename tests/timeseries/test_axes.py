"""Time series with swapped axes are pointed out, and clean ones stay quiet."""

import numpy as np
import pytest
from scipy.signal import lfilter

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn


def scans(frames, regions, smoothness):
    """Signals with their own means, a global signal, and networks of neighbouring regions."""
    rng = np.random.default_rng(0)
    networks = rng.normal(size=(6, frames, regions // 8 + 1)).repeat(8, axis=2)[..., :regions]
    noise = networks + rng.normal(size=networks.shape) + rng.normal(size=(6, frames, 1))
    return lfilter([1], [1, -smoothness], noise, axis=1) + rng.uniform(500, 900, regions)


@pytest.mark.parametrize(
    ("frames", "regions", "smoothness", "estimator"),
    [
        (200, 8, 0, "ledoit-wolf"),
        (120, 39, 0.7, "ledoit-wolf"),
        (60, 200, 0.7, "ledoit-wolf"),
        (60, 200, 0.7, "pearson"),
    ],
)
def test_swapped_axes(tmp_path, frames, regions, smoothness, estimator):
    swapped = scans(frames, regions, smoothness).swapaxes(1, 2)
    with pytest.warns(mm.MDMRWarning, match="axes may be swapped.*transpose"):
        conn.from_time_series(swapped, estimator=estimator)
    np.save(tmp_path / "all.npy", swapped)
    with pytest.warns(mm.MDMRWarning) as notes:
        mm.io.read_study(tmp_path / "all.npy", frames="rows", estimator=estimator)
    assert "frames='columns'" in str(notes[0].message)


def test_a_refusal_doubts_the_axes_before_it_advises_shrinkage():
    swapped = scans(40, 20, 0).swapaxes(1, 2)
    with pytest.raises(ValueError, match=r"transpose.*ledoit-wolf"):
        conn.from_time_series(swapped)
    with pytest.raises(ValueError, match="transpose"):
        conn.from_time_series(swapped, regions=range(20), estimator="ledoit-wolf")


@pytest.mark.parametrize("smoothness", [0, 0.3, 0.8])
@pytest.mark.parametrize("shape", [(150, 39), (40, 100), (200, 8), (20, 39)])
def test_clean_series_are_quiet(shape, smoothness):
    cohort = conn.from_time_series(scans(*shape, smoothness), estimator="ledoit-wolf")
    assert cohort.matrices.shape[1] == shape[1]


def test_named_regions_settle_the_doubt():
    cohort = conn.from_time_series(scans(8, 60, 0), regions=range(60), estimator="ledoit-wolf")
    assert cohort.matrices.shape[1] == 60


def test_a_chain_of_regions_is_quiet():
    chain = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(6, 150, 39)), axis=2)
    assert conn.from_time_series(chain).matrices.shape[1] == 39
