"""Published data sets, against the values that R gives with `aov` and nlme's `lme`.

All four are analysed in Pinheiro and Bates (2000), Mixed-Effects Models in S and S-PLUS. nlme's pages
credit the rails to Devore (2000), the machines to Milliken and Johnson (1992) and the growth of
children's jaws to Potthoff and Roy (1964). The oats are from Yates (1935).
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import manifold_mdmr as mm


def table(text, **levels):
    data = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    return data.assign(y=np.array(text.split(), dtype=float))


RAILS = table(
    """
55 53 54 26 37 32 78 91 85 92 100 96 49 51 50 80 85 83
""",
    rail=range(6),
    run=range(3),
)
OATS = table(
    """
117 114 161 141 105 140 118 156 111 130 157 174 70 108 126 149 96 124 121 144 61 91 97 100 60
102 89 96 89 129 132 124 68 64 112 86 64 103 132 133 70 89 104 117 74 89 81 122 80 82 94 126 63
70 109 99 62 90 100 116 89 82 86 104 97 99 119 121 53 74 118 113
""",
    block=range(6),
    variety=list("abc"),
    nitrogen=list("0246"),
)
MACHINES = table(
    """
52 52.8 53.1 51.8 52.8 53.1 60 60.2 58.4 51.1 52.3 50.3 50.9 51.8 51.4 46.4 44.8 49.2 62.1 62.6
64 59.7 60 59 68.6 65.8 69.7 63.2 62.8 62.2 64.8 65 65.4 43.7 44.2 43 67.5 67.2 66.9 61.5 61.7
62.3 70.8 70.6 71 64.1 66.2 64 72.1 72 71.1 62 61.4 60.5
""",
    machine=list("ABC"),
    worker=range(6),
    run=range(3),
)
JAWS = table(
    """
26 25 29 31 21.5 22.5 23 26.5 23 22.5 24 27.5 25.5 27.5 26.5 27 20 23.5 22.5 26 24.5 25.5 27
28.5 22 22 24.5 26.5 24 21.5 24.5 25.5 23 20.5 31 26 27.5 28 31 31.5 23 23 23.5 25 21.5 23.5 24
28 17 24.5 26 29.5 22.5 25.5 25.5 26 23 24.5 26 30 22 21.5 23.5 25 21 20 21.5 23 21 21.5 24 25.5
20.5 24 24.5 26 23.5 24.5 25 26.5 21.5 23 22.5 23.5 20 21 21 22.5 21.5 22.5 23 25 23 23 23.5 24
20 21 22 21.5 16.5 19 19 19.5 24.5 25 28 28
""",
    child=range(27),
    age=[8.5, 10.5, 12.5, 14.5],
)
JAWS["sex"] = np.where(JAWS.child < 16, "boy", "girl")


def fit(data, formula, **options):
    return mm.mdmr(
        data.y, formula, data, geometry="euclidean", tests="sequential", rng=0, **options
    )


@pytest.mark.parametrize(
    ("data", "formula", "f", "variances"),
    [
        (RAILS, "(1 | rail)", [], {"rail": 615.31111111, "(Residual)": 16.16666667}),
        (
            OATS,
            "variety * nitrogen + (1 | block / variety)",
            [1.48534038, 37.68564706, 0.30282353],
            {"block": 214.4770833, "block:variety": 106.0618056, "(Residual)": 177.0833333},
        ),
        (
            MACHINES,
            "machine + (1 | worker:machine) + (1 | worker)",
            [20.5760830],
            {"worker": 22.85844444, "worker:machine": 13.90945679, "(Residual)": 0.92462963},
        ),
        (
            MACHINES,
            "machine + (machine | worker)",
            [41.0037684],
            {"machine[B] | worker": 34.54669136, "machine[C] | worker": 13.61502469},
        ),
        (
            JAWS,
            "sex * age + (age | child)",
            [8.023069, 99.445091, 5.118598],
            {"child": 3.3500968, "age | child": 0.03252447, "(Residual)": 1.7162037},
        ),
        (
            JAWS,
            "sex * age + (age || child)",
            [9.292099, 99.445091, 5.118598],
            {"child": 3.3500968, "age | child": 0.03252447, "(Residual)": 1.7162037},
        ),
        (
            JAWS.drop([0, 1, 6, 19, 20, 21, 49, 76, 107]).reset_index(drop=True),
            "sex * age + (age | child)",
            [9.248634, 76.018252, 4.408741],
            {"age | child": 0.06093484, "(Residual)": 1.66537427},
        ),
    ],
)
def test_f_and_components_are_those_of_lme(data, formula, f, variances):
    result = fit(data, formula, permutations=19)
    found = result.variance_components
    np.testing.assert_allclose(result.table.get("F", [])[: len(f)], f, rtol=1e-5)
    np.testing.assert_allclose(found.variance[list(variances)], [*variances.values()], rtol=1e-5)
    assert [name for name in found.index if name in variances] == list(variances)
    assert found.share.sum() == pytest.approx(1)


def test_a_split_plot_has_the_strata_of_aov():
    result = fit(OATS, "variety * nitrogen + (1 | block / variety)", permutations=9999)
    assert result.table.den_df[:3].tolist() == [10, 45, 45]
    np.testing.assert_allclose(result.table.p[:3], [0.27239, 1e-4, 0.9322], atol=0.012)
    null = result.null_distributions["variety"]
    assert stats.kstest(null, stats.f(2, 10).cdf).pvalue > 0.01
