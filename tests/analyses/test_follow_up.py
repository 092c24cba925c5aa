"""The dispersion test and pairwise contrasts."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import manifold_mdmr as mm


@pytest.mark.parametrize(
    ("center", "bias_adjust", "ss", "f", "rel"),
    [
        ("centroid", False, 2.20382659564, 4.78711871134, 1e-8),
        ("centroid", True, 0.734446409114, 1.566637170981, 1e-8),
        # vegan's optimiser stops short of the median, as the next test shows.
        ("median", False, 2.20568440124, 4.32223112018, 1e-4),
        ("median", True, 0.73437129726, 1.41256304433, 1e-4),
    ],
)
def test_dispersion_agrees_with_betadisper(cobre, center, bias_adjust, ss, f, rel):
    row = mm.dispersion_test(
        cobre, "diagnosis", geometry="spd-affine", center=center, bias_adjust=bias_adjust
    ).table.iloc[0]
    assert row[["df", "residual_df", "ss", "F"]].tolist() == pytest.approx([2, 150, ss, f], rel=rel)


def test_our_spatial_medians_are_at_least_as_good_as_vegans(cobre):
    result = mm.dispersion_test(cobre, "diagnosis", geometry="spd-affine", bias_adjust=False)
    assert 808.1445 < result.samples["distance"].sum() < 808.144513507831


@pytest.mark.filterwarnings("ignore:1 samples have a negative")
@pytest.mark.parametrize(("center", "f"), [("centroid", 11.409493886), ("median", 8.0561377153)])
def test_dispersion_with_negative_eigenvalues_agrees_with_betadisper(center, f):
    k = np.arange(1, 19)
    points = np.column_stack([np.sin(k * k), np.cos(3 * k), np.sin(5 * k)]) * (1 + k % 3)[:, None]
    result = mm.dispersion_test(
        points, k % 3, geometry=lambda a, b: abs(a - b).sum(), center=center
    )
    assert result.table.F.item() == pytest.approx(f, rel=1e-4)


@pytest.mark.parametrize(("center", "name"), [("centroid", "mean"), ("median", "median")])
def test_scalar_dispersion_is_levenes_test(center, name, rng):
    parts = [rng.normal(size=size) for size in (5, 8, 11)]
    result = mm.dispersion_test(
        np.concatenate(parts),
        np.repeat([3, 1, 2], [5, 8, 11]),
        geometry="euclidean",
        center=center,
        bias_adjust=False,
    )
    assert result.table.F.item() == pytest.approx(stats.levene(*parts, center=name).statistic)
    assert (
        pickle.loads(pickle.dumps(result)).samples["group"].tolist() == [3] * 5 + [1] * 8 + [2] * 11
    )


def test_the_correction_keeps_dispersion_valid_in_high_dimensions(rng):
    def rate(**options):
        groups = np.repeat(["a", "b"], [8, 32])
        tests = (
            mm.dispersion_test(
                rng.normal(size=(40, 300)),
                groups,
                geometry="euclidean",
                center="centroid",
                permutations=99,
                rng=0,
                **options,
            )
            for _ in range(60)
        )
        return np.mean([test.table.p.item() <= 0.05 for test in tests])

    assert rate() < 0.15
    assert rate(bias_adjust=False) > 0.8


def test_dispersion_refuses_what_shows_no_spread():
    with pytest.raises(ValueError, match="'b' has fewer"):
        mm.dispersion_test(range(5), list("aaabb"), geometry="euclidean")
    with pytest.raises(ValueError, match="equally far"):
        mm.dispersion_test(1 - np.eye(8), list("aaaabbbb"), geometry="precomputed")


@pytest.mark.parametrize("options", [{}, {"blocks": "site"}, {"clusters": "who"}, {"robust": True}])
def test_each_contrast_is_the_test_on_its_own_samples(options, rng):
    who = np.repeat(range(36), 2)
    data = pd.DataFrame(
        {
            "who": who,
            "g": np.array(list("zam"))[who % 3],
            "site": who // 12,
            "x": rng.normal(size=72),
        }
    )
    y = rng.normal(size=(72, 2)) + 2 * (data[["g"]] == "z").to_numpy()
    table = mm.pairwise_contrasts(
        y, "x + C(g)", data, term="g", geometry="euclidean", rng=0, **options
    ).table
    assert list(table.index) == ["a vs m", "a vs z", "m vs z"]
    for row in table.itertuples():
        rows = data.g.isin([row.first, row.second])
        alone = mm.mdmr(
            y[rows], "x + g", data[rows], geometry="euclidean", rng=0, **options
        ).table.loc["g"]
        assert (row.F, row.p) == pytest.approx((alone.F, alone.p))
    ordered = np.sort(table.p)
    assert np.sort(table.p_adjusted).tolist() == pytest.approx(
        np.maximum.accumulate(ordered * [3, 2, 1])
    )
    assert table.p_adjusted[1:].tolist() == pytest.approx([0.003, 0.003])


def test_a_pair_that_shares_no_block_has_no_p(rng):
    groups, blocks = np.repeat(list("abbc"), 8), np.repeat(list("xy"), 16)
    with pytest.warns(mm.MDMRWarning, match="a vs c: 'group' has no p-value"):
        table = mm.pairwise_contrasts(
            rng.normal(size=32), groups, geometry="euclidean", blocks=blocks
        ).table
    assert table.p_adjusted.isna().tolist() == [False, True, False]


def test_contrasts_need_a_factor(rng):
    with pytest.raises(ValueError, match="need a factor"):
        mm.pairwise_contrasts(rng.normal(size=9), rng.normal(size=9), geometry="euclidean")
    with pytest.raises(ValueError, match=r"no term 'grop'. Did you mean 'group'"):
        mm.pairwise_contrasts(
            rng.normal(size=9), list("abc") * 3, term="grop", geometry="euclidean"
        )
