import numpy as np
import pytest

import manifold_mdmr as mm

NAMES = ["spd-affine", "spd-power(1)", "tangent(spd-affine)"]


def test_z_is_f_against_its_own_null(example):
    table = mm.compare_geometries(example, "group", geometries=NAMES, rng=0).table
    for name in NAMES:
        alone = mm.mdmr(example, "group", geometry=name, rng=0)
        null = alone.null_distributions["group"]
        assert table.z[name] == pytest.approx(
            (alone.table.F["group"] - null.mean()) / null.std(ddof=1)
        )
    # F would rank these two the other way round.
    assert table.z["spd-affine"] > table.z["spd-power(1)"]
    assert table.F["spd-affine"] < table.F["spd-power(1)"]
    analytic = mm.compare_geometries(example, "group", geometries=NAMES, rng=0, pvalue="analytic")
    np.testing.assert_allclose(analytic.table.z, table.z)


def test_a_p_at_its_floor_is_pointed_out(example):
    (note,) = mm.compare_geometries(example, "group", geometries=NAMES[:2], rng=0).notes
    assert note.startswith("For 'spd-affine', p is at its floor of 0.001")
    assert not mm.compare_geometries(example, list("ab") * 43, geometries=NAMES[:2], rng=0).notes
