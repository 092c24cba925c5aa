import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import manifold_mdmr as mm


@pytest.fixture
def study(rng):
    ids = [f"s{k}" for k in range(30)]
    data = pd.DataFrame(
        {"g": list("abc") * 10, "h": list("uv") * 15, "x": rng.normal(size=30)}, ids
    )
    y = rng.normal(size=(30, 4)) + np.outer(data.x, [1, 0, 0, 0])
    y[:, 1] += 2 * (data.g == "b")
    yield pd.DataFrame(y, ids), "g + h + x", data
    plt.close("all")


@pytest.fixture
def result(study):
    return mm.mdmr(*study, geometry="euclidean", permutations=99, rng=0)


def test_effect_sizes(result):
    ax, sizes = mm.plotting.effect_sizes(result), result.effect_sizes()
    np.testing.assert_allclose(ax.collections[0].get_offsets()[:, 0], sizes.omega2)
    bars = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in ax.patches]
    np.testing.assert_allclose(bars, sizes[["low", "high"]], atol=1e-12)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["g", "h", "x"]


def test_influence_names_the_strongest_sample(result):
    strongest = (result.influence()["x"] - result.table.F["x"]).abs().idxmax()
    assert mm.plotting.influence(result, "x").texts[0].get_text() == strongest


def test_effect_length(study):
    effect = mm.geodesic_effect(*study, term="g", geometry="euclidean")
    corrected, noise = mm.plotting.effect_length(effect).containers
    assert corrected.datavalues.max() == pytest.approx(effect.corrected_length)
    assert (corrected.datavalues + noise.datavalues).max() == pytest.approx(effect.length)


def test_a_biplot_has_the_scores_and_the_predictors(result):
    ax, found = mm.plotting.constrained_ordination(result), result.constrained_ordination()
    np.testing.assert_allclose(ax.collections[0].get_offsets(), found.scores[::3])
    assert {text.get_text() for text in ax.texts} == {"h: u", "h: v", "x", ""}
    assert ax.get_title().startswith("Cross-validated")
    plain = result.constrained_ordination("x", cross_validate=False)
    ax = mm.plotting.constrained_ordination(plain)
    assert ax.get_title() == "Scores not cross-validated, on the axes of x"
    assert ax.get_ylabel().startswith("Residual 1")
    with pytest.raises(ValueError, match="two axes"):
        mm.plotting.constrained_ordination(result.constrained_ordination(axes=1))
