"""The power of every SPD and correlation metric, on the same studies. See docs/metric-study.md.

python tests/benchmarks/metric_study.py [COBRE FOLDER] [--checkpoint FILE] [--replicates N] [--output FOLDER]

The folder, by default COBRE_MSDL39, has matrices.npy, participants.tsv and regions.tsv. A run that is
stopped resumes from its checkpoint. With --replicates 0 it only summarises what the checkpoint has.
"""

import argparse
import functools
import hashlib
import json
import os
import time
import warnings
import zlib
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import binomtest

import manifold_mdmr as mm
from manifold_mdmr import connectivity as conn
from manifold_mdmr._runtime import Job
from manifold_mdmr.analyses.common.response import read_response
from manifold_mdmr.manifolds.spd.checks import normalise

REPLICATES, PERMUTATIONS, GROUP, REGIONS = 400, 999, 20, 20
STATISTICS = ["pseudo-f", "adaptive"]
# On real positive definite matrices the psd- and hpd- names repeat two of these.
METRICS = [
    *("spd-affine", "tangent(spd-affine)", "spd-log-euclidean", "spd-stein", "spd-thompson"),
    *("spd-bures-wasserstein", "tangent(spd-bures-wasserstein)", "spd-square-root"),
    *("spd-power(-0.5)", "spd-power(-1)", "spd-log-cholesky"),
    *("correlation-off-log-frobenius", "correlation-off-log", "correlation-log-scaled"),
    *("correlation-euclidean-cholesky", "correlation-log-euclidean-cholesky"),
    *("correlation-poly-hyperbolic", "tangent(correlation-poly-hyperbolic)"),
    *("upper-euclidean", "upper-correlation"),
]
NULLS, MEAN = ["no effect", "shorter scans"], "mean of the effects"
SHORTLIST = ["spd-affine", "spd-bures-wasserstein", "upper-euclidean"]


def real_people(cohort, rng, count=2 * GROUP):
    """Draw different people, on regions that are chosen and ordered at random."""
    people = rng.choice(len(cohort.matrices), count, replace=False)
    regions = rng.choice(cohort.matrices.shape[1], REGIONS, replace=False)
    return cohort.matrices[np.ix_(people, regions, regions)]


def some_regions(rng, count):
    return np.isin(np.arange(REGIONS), rng.choice(REGIONS, count, replace=False)).astype(float)


def implanted(cohort, rng, r):
    """The paper's simulation, on all regions in the atlas' order."""
    sizes = {"n_patients": GROUP, "n_controls": GROUP}
    return conn.simulate_study(cohort, b=4, m=-0.55, r=r, rng=rng, **sizes).matrices


def shared_signal(cohort, rng, variance, regions):
    """In patients, some regions all receive one further signal."""
    matrices, loadings = real_people(cohort, rng), some_regions(rng, regions)
    matrices[:GROUP] += variance * np.outer(loadings, loadings)
    return normalise(matrices)


def noisy_regions(cohort, rng, variance):
    """In patients, four regions each receive noise of their own, which weakens all their links."""
    matrices = real_people(cohort, rng)
    matrices[:GROUP] += variance * np.diag(some_regions(rng, 4))
    return normalise(matrices)


def other_state(cohort, rng, share):
    """Each group spends a share of the scan in a state of its own: a further person's matrix."""
    matrices = real_people(cohort, rng, 2 * GROUP + 2)
    return (1 - share) * matrices[2:] + share * np.repeat(matrices[:2], GROUP, axis=0)


def shorter_scans(cohort, rng, frames):
    """The groups have the same connectivity, estimated from different numbers of frames."""
    df = np.repeat(frames, GROUP)
    return normalise(conn.sample_wishart(real_people(cohort, rng), df, rng=rng))


SIMULATIONS = {
    "implanted signal": (implanted, {"r": 0.4}),
    "network signal": (shared_signal, {"variance": 0.11, "regions": 4}),
    "global signal": (shared_signal, {"variance": 0.09, "regions": REGIONS}),
    "noisy regions": (noisy_regions, {"variance": 0.28}),
    "other state": (other_state, {"share": 0.09}),
    "no effect": (real_people, {}),
    "shorter scans": (shorter_scans, {"frames": [75, 150]}),
}


def simulated(cohort, simulate, strength):
    def study(rng):
        matrices = simulate(cohort, rng, **strength)
        return {metric: distances(matrices, metric) for metric in METRICS}

    return study


def subsampled(matrices, is_patient):
    """Draw real patients and controls. Only a tangent geometry depends on who else was drawn."""
    whole = functools.cache(functools.partial(distances, matrices))

    def study(rng):
        groups = np.flatnonzero(is_patient), np.flatnonzero(~is_patient)
        people = np.concatenate([rng.choice(group, GROUP, replace=False) for group in groups])
        return {
            metric: distances(matrices[people], metric)
            if metric.startswith("tangent")
            else whole(metric)[np.ix_(people, people)]
            for metric in METRICS
        }

    return study


def distances(matrices, metric):
    """Measure as `power_analysis` does, with compiled kernels even for a small sample."""
    return read_response(matrices, metric).distances(np.arange(len(matrices)), Job(repeated=True))[
        0
    ]


def scenarios(cobre):
    mlsp = conn.load_example_cohort()
    return {name: simulated(cobre, *recipe) for name, recipe in SIMULATIONS.items()} | {
        "COBRE": subsampled(
            cobre.matrices, cobre.participants["diagnosis"].to_numpy() != "control"
        ),
        "MLSP": subsampled(mlsp.matrices, mlsp.participants["group"].to_numpy() != "control"),
    }


def p_values(study, rng):
    """Test one study under every metric and both statistics, all with the same permutations."""
    measured, seed, found = study(rng), int(rng.integers(2**63)), {}
    groups = np.repeat(["patient", "control"], GROUP)
    for statistic in STATISTICS:
        options = {"statistic": statistic, "permutations": PERMUTATIONS, "rng": seed, "n_jobs": 1}
        every, few = (
            mm.scan({m: measured[m] for m in names}, groups, geometry="precomputed", **options)
            for names in (METRICS, SHORTLIST)
        )
        found[statistic] = every.table["p"].to_dict() | {
            "shortlist, adjusted": few.overall_p,
            "all, adjusted": every.overall_p,
            "all, smallest p": every.table["p"].min(),
        }
    return found


def read_checkpoint(path, settings):
    """Give the finished replicates, and drop a last line that a killed run left unfinished."""
    if not path.exists():
        path.write_text(json.dumps(settings) + "\n")
    text = path.read_bytes()
    first, *lines, unfinished = text.split(b"\n")
    if json.loads(first) != settings:
        raise SystemExit(f"{path} is from other data or settings. Name another --checkpoint.")
    if unfinished:
        os.truncate(path, len(text) - len(unfinished))
    return [json.loads(line) for line in lines]


def run(cobre, path, replicates):
    """Take the scenarios in turn, so that a partial run covers them all."""
    settings = {
        "data": hashlib.sha256(cobre.matrices.tobytes()).hexdigest(),
        "design": [PERMUTATIONS, GROUP, REGIONS, METRICS, SHORTLIST],
        "strengths": {name: strength for name, (_, strength) in SIMULATIONS.items()},
    }
    records, studies = read_checkpoint(path, settings), scenarios(cobre)
    done = {(record["scenario"], record["round"]) for record in records}
    for number in range(replicates):
        for name, study in studies.items():
            if (name, number) in done:
                continue
            rng, started = (
                np.random.default_rng([zlib.crc32(name.encode()), number]),
                time.process_time(),
            )
            record = {"scenario": name, "round": number, "p": p_values(study, rng)}
            records.append(record | {"seconds": round(time.process_time() - started, 3)})
            with path.open("a") as file:
                print(json.dumps(records[-1]), file=file)
    return records


def summarise(records):
    """Give each test's rate of rejection, and its paired gain over the paper's test."""
    p = pd.DataFrame(
        [{(s, m): p for s in STATISTICS for m, p in r["p"][s].items()} for r in records],
        pd.MultiIndex.from_tuples((r["scenario"], r["round"]) for r in records),
    )
    verdicts, rows = (p <= 0.05).astype(int), []
    parts = {name: verdicts.loc[name] for name in [*SIMULATIONS, "COBRE", "MLSP"]}
    effects = [part for name, part in parts.items() if name not in NULLS]
    parts[MEAN] = (sum(effects) / len(effects)).dropna()
    for scenario, part in parts.items():
        for test, rejected in part.items():
            rate, gain = rejected.mean(), rejected - part["pseudo-f", "spd-affine"]
            if scenario == MEAN:
                interval = rate + np.array([-1.96, 1.96]) * rejected.sem()
            else:
                interval = binomtest(rejected.sum(), len(rejected)).proportion_ci()
            rows.append((scenario, *test, len(part), rate, *interval, gain.mean(), gain.sem()))
    columns = "scenario statistic metric replicates rate low high gain gain_se"
    return pd.DataFrame(rows, columns=columns.split())


def draw_rates(ax, rates, y):
    """Draw power in blue, with each column's best metric in bold, and false alarms in orange."""
    effects = [name for name in rates if name not in [*NULLS, MEAN]]
    x = np.array([0, 1, 2, 3, 4, 5.25, 6.25, 7.75, 8.75])
    for left, name in zip(x, effects + NULLS, strict=True):
        for top, (metric, rate) in zip(y, rates[name].items(), strict=True):
            shade = (rate - 0.05) / (0.5 if name in NULLS else 1)
            colour = plt.get_cmap("Oranges" if name in NULLS else "Blues")(max(shade, 0.0))
            ax.add_patch(plt.Rectangle((left - 0.48, top - 0.46), 0.96, 0.92, color=colour, lw=0))
            best = name in effects and metric in METRICS and rate == rates[name][METRICS].max()
            style = {"color": "white" if shade > 0.55 else "0.15", "weight": 700 if best else 400}
            ax.text(left, top, f"{100 * rate:.0f}", ha="center", va="center_baseline", **style)
    ax.set_xticks(x, effects + NULLS, rotation=40, ha="right", rotation_mode="anchor")
    for centre, text in [(2, "Simulated effects"), (5.75, "Diagnoses"), (8.25, "False alarms")]:
        ax.text(centre, -0.8, text, ha="center", color="0.35", size=9)
    ax.set_xlim(-0.6, 9.3)


def draw(table):
    """Rank the metrics by mean power, beside their rates of rejection in every scenario."""
    means = table[table.scenario == MEAN].set_index(["statistic", "metric"])
    ranked = means.rate["adaptive"][METRICS].sort_values(ascending=False).index
    order = [*ranked, "shortlist, adjusted", "all, adjusted", "all, smallest p"]
    y = np.arange(len(order)) + 0.6 * (np.arange(len(order)) >= len(METRICS))
    figure, (left, *grids) = plt.subplots(
        1, 3, figsize=(12.6, 7.6), sharey=True, width_ratios=[0.62, 1, 1], layout="constrained"
    )
    left.hlines(y, *(means.rate[s][order] * 100 for s in STATISTICS), color="0.85", lw=3)
    styles = [("Pseudo-F", "0.4", "s"), ("Adaptive", "#0072B2", "o")]
    for ax, statistic, (label, colour, marker) in zip(grids, STATISTICS, styles, strict=True):
        rate, low, high = 100 * means.loc[statistic].loc[order, ["rate", "low", "high"]].T.values
        left.errorbar(rate, y, xerr=(high - low) / 2, fmt=marker, ms=5, c=colour, label=label)
        rates = table[table.statistic == statistic].set_index(["metric", "scenario"]).rate
        draw_rates(ax, rates.unstack().loc[order, table.scenario.unique()], y)
        ax.set_title(f"{label}: % with p ≤ 0.05", weight="bold")
    left.set_title("Mean power (%)", weight="bold")
    left.set(yticks=y, yticklabels=order, ylim=(y[-1] + 0.6, -1.5))
    left.grid(axis="x", color="0.92")
    left.legend(loc=(0.55, 0.17), frameon=False, handletextpad=0.3)
    for ax in figure.axes:
        ax.spines[:].set_visible(False)
        ax.tick_params(length=0)
    return figure


def load_cobre(folder):
    tables = (pd.read_csv(folder / f"{name}.tsv", sep="\t") for name in ("participants", "regions"))
    return conn.Cohort(np.load(folder / "matrices.npy"), *tables)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("COBRE_MSDL39"))
    parser.add_argument("--checkpoint", type=Path, default="metric-study.jsonl")
    parser.add_argument("--replicates", type=int, default=REPLICATES)
    parser.add_argument("--output", type=Path, default=Path(__file__).parents[2] / "docs")
    arguments = parser.parse_args()
    if arguments.folder is None:
        parser.error("name the folder of the COBRE matrices, or set COBRE_MSDL39")
    warnings.simplefilter("ignore", mm.MDMRWarning)
    records = run(load_cobre(arguments.folder), arguments.checkpoint, arguments.replicates)
    table = summarise(records)
    table.round(4).to_csv(arguments.output / "metric-study.csv", index=False)
    draw(table).savefig(arguments.output / "metric-study.png", dpi=130)
