"""Calls whose answers no release may change. `samples/answers-1.json` has what the first one gave."""

import contextlib
import io
import warnings

import numpy as np
import pandas as pd
from geomstats.datasets.utils import load_optical_nerves
from geomstats.geometry.hyperboloid import Hyperboloid
from geomstats.geometry.hypersphere import Hypersphere
from geomstats.geometry.landmarks import Landmarks
from geomstats.geometry.positive_reals import PositiveReals
from geomstats.geometry.spd_matrices import SPDMatrices
from geomstats.geometry.special_orthogonal import SpecialOrthogonal
from scipy.spatial.distance import pdist
from scipy.spatial.transform import Rotation

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn
from manifold_mdmr.cli import main

rng = np.random.default_rng(2024)
DATA = pd.DataFrame(
    {
        "group": np.repeat(["a", "b", "c"], 16),
        "sex": rng.choice(["f", "m"], 48),
        "age": rng.uniform(20, 70, 48),
        "site": np.tile(np.repeat(["p", "q"], 8), 3),
        "person": np.repeat([f"p{k}" for k in range(24)], 2),
        "visit": np.tile(["before", "after"], 24),
        "coded": np.tile([1, 2, 3], 16),
    }
)
GAPS = DATA.assign(age=DATA.age.mask(DATA.index % 11 == 3))
Y = rng.normal(size=(48, 3)) + 0.4 * (DATA[["group"]].to_numpy() == "b")
UNEVEN = Y * np.repeat([1, 1, 4], 16)[:, None]
UNITS = (Y + np.array([0, 0, 3])) / np.linalg.norm(Y + np.array([0, 0, 3]), axis=1, keepdims=True)
MATRICES = np.array([np.corrcoef(rng.normal(size=(6, 40))) for _ in range(48)])
LARGE = rng.normal(size=(1100, 4))
LARGE_DATA = pd.DataFrame({"g": rng.choice(list("uvw"), 1100), "x": rng.normal(size=1100)})
NERVES, GLAUCOMA, MONKEY = load_optical_nerves()
REGIONS = pd.DataFrame({"region": list("uvwxyz"), "network": list("AAABBB")})
FEW = {"permutations": 199, "rng": 7, "n_jobs": 1}


def cohort():
    return conn.Cohort(MATRICES, DATA, REGIONS)


def fitted(points, geometry="euclidean", formula="group + age", data=DATA, **options):
    return lambda: mm.mdmr(points, formula, data, geometry=geometry, **FEW | options)


def with_term(analysis, points, geometry, formula="group + age", term="group", **options):
    return lambda: analysis(points, formula, DATA, term=term, geometry=geometry, **FEW | options)


def two_groups(n, rng):
    scale = np.repeat([1, 1.25], n)
    return [s * np.cov(rng.normal(size=(3, 20))) for s in scale], np.repeat(["a", "b"], n)


def command(*words):
    def run():
        pd.DataFrame(Y, columns=list("uvw")).rename_axis("id").to_csv("y.csv")
        np.save("matrices.npy", MATRICES)
        DATA.rename_axis("id").to_csv("people.csv")
        usual = ["--data", "people.csv", "--format", "csv", "--seed", "3", "--n-jobs", "1"]
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            assert main([*words, *usual]) == 0
        return pd.read_csv(io.StringIO(printed.getvalue()), index_col=0)

    return run


ON_MATRICES = [
    *("spd-affine", "spd-log-euclidean", "spd-bures-wasserstein", "correlation-off-log"),
    *("upper-euclidean", "upper-correlation", "euclidean"),
]
FORMULAS = [
    *("group", "group * sex + age", "C(coded) + poly(age, 2)", "coded", "site / sex"),
    *("np.log(age) + I(age**2)", "group:age", "bs(age, df=4)", "center(age) * sex"),
]
OPTIONS = [
    {"tests": "sequential"},
    {"scheme": "freedman-lane"},
    {"robust": True},
    {"pvalue": "analytic"},
    {"blocks": "site"},
    {"blocks": "site", "robust": True},
    {"blocks": "site", "scheme": "freedman-lane"},
    {"clusters": "person", "formula": "group * visit"},
    {"clusters": "person", "formula": "group + visit", "blocks": "site", "robust": True},
    {"blocks": "person", "formula": "group + visit"},
]
CALLS = {
    **{f"mdmr {name}": fitted(MATRICES, name) for name in ON_MATRICES},
    **{f"mdmr ~ {formula}": fitted(Y, formula=formula) for formula in FORMULAS},
    **{f"mdmr {options}": fitted(UNITS, "sphere", **options) for options in OPTIONS},
    "mdmr missing": fitted(Y, data=GAPS, missing="drop"),
    "mdmr spread": fitted(UNEVEN),
    "mdmr precomputed": fitted(pdist(Y, "cityblock"), "precomputed"),
    "mdmr function": fitted(Y, lambda a, b: np.abs(a - b).max()),
    "mdmr asymmetric": fitted(Y[:, 0], lambda a, b: abs(a - b) + 0.02 * (a - b)),
    "mdmr rotations": fitted(Rotation.from_rotvec(Y / 3).as_matrix(), SpecialOrthogonal(3)),
    "mdmr hyperbolic": fitted(np.c_[np.sqrt(1 + np.sum(Y**2, axis=1)), Y], Hyperboloid(3)),
    "mdmr product": fitted(np.stack([UNITS, UNITS[::-1]], axis=1), Landmarks(Hypersphere(2), 2)),
    "mdmr without a fast path": fitted(np.exp(Y[:, :1]), PositiveReals()),
    "mdmr enumerated": fitted(
        NERVES, "kendall-shape", GLAUCOMA, None, blocks=MONKEY, permutations=2048
    ),
    "mdmr coordinates": fitted(LARGE, "euclidean", "g + x", LARGE_DATA),
    "mdmr folded": fitted(pdist(LARGE, "cityblock"), "precomputed", "g + x", LARGE_DATA),
    "mdmr example": lambda: mm.mdmr(
        conn.load_example_cohort(), "group", geometry="spd-affine", **FEW
    ),
    "estimator": lambda: mm.MDMR(SPDMatrices(6), **FEW).fit(MATRICES, "sex", DATA).result_,
    "dispersion": lambda: mm.dispersion_test(UNEVEN, "group", DATA, geometry="euclidean", **FEW),
    "dispersion centroid": lambda: mm.dispersion_test(
        UNITS, "sex", DATA, geometry="sphere", center="centroid", blocks="site", **FEW
    ),
    "contrasts": with_term(mm.pairwise_contrasts, UNITS, "sphere"),
    "contrasts robust": with_term(mm.pairwise_contrasts, UNEVEN, "euclidean", robust=True),
    "scan": with_term(mm.scan, dict(zip("uvw", Y.T, strict=True)), "euclidean"),
    "comparison": lambda: mm.compare_geometries(
        MATRICES, "sex", DATA, geometries=ON_MATRICES[:6], **FEW
    ),
    "selection": lambda: mm.select_predictors(
        Y, "group * sex + age", DATA, geometry="euclidean", **FEW
    ),
    **{
        f"effect {name}": with_term(mm.geodesic_effect, MATRICES[:, :3, :3], name)
        for name in ON_MATRICES
        if name != "upper-correlation"
    },
    "effect geodesic": with_term(
        mm.geodesic_effect, UNITS, "sphere", "age", "age", method="geodesic"
    ),
    "effect shapes": lambda: mm.geodesic_effect(NERVES, GLAUCOMA, geometry="kendall-shape"),
    "network scan": lambda: conn.network_scan(cohort(), "sex", profiles=True, **FEW),
    "power": lambda: mm.power_analysis(
        two_groups, {"n": [6, 12]}, geometries=["spd-affine", "euclidean"], replicates=30, **FEW
    ),
    "power study": lambda: conn.power_study(
        cohort(),
        b=3,
        m=0.55,
        r=0.4,
        regions="A",
        n_patients=12,
        n_controls=12,
        df=50,
        replicates=20,
        **FEW,
    ),
    "command test": command(
        "test", "y.csv", "--formula", "group+age", "--geometry", "euclidean", "--blocks", "site"
    ),
    "command compare": command("compare", "matrices.npy", "--formula", "sex", "--robust"),
}


def answer(call):
    """What a call gives, as JSON can hold it. A note is known by its first words."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mm.MDMRWarning)
        result = call()
    table = getattr(result, "table", result)
    numbers = dict(table.select_dtypes("number").drop(columns="seconds", errors="ignore").items())
    if hasattr(result, "fitted"):
        numbers |= {"fitted": result.fitted, "tangent": result.tangent_vector}
    return {
        "rows": [str(row) for row in table.index],
        "numbers": {
            name: [float(f"{value:.10g}") for value in np.ravel(values)]
            for name, values in numbers.items()
        },
        "resampling": getattr(result, "resampling", {}),
        "notes": [" ".join(note.split()[:5]) for note in getattr(result, "notes", ())],
    }
