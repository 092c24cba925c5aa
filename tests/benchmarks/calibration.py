"""False-positive rates and power at 0.05, for the recommended options and two others.

python tests/benchmarks/calibration.py [--replicates 2000] [--checkpoints FOLDER] [--only WORDS]
"""

import argparse
import json
import warnings
import zlib
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
from dependent_designs import CURVATURE, DISPERSION, RANDOM_EFFECTS, SPACES
from null_designs import FAILURES, STUDIES

import manifold_mdmr as mm

LIMIT = 0.065
# The first failure again, on the same studies, with the option that is meant to mend it.
MENDED = replace(FAILURES[0], recommended=FAILURES[0].recommended | {"adjust": "geodesic"})


def methods(study):
    """The recommended options; Freedman-Lane with the same formula and restrictions; and neither."""
    restricted = {
        name: value for name, value in study.recommended.items() if name not in ("robust", "adjust")
    }
    return [study.recommended, restricted | {"scheme": "freedman-lane"}, {}]


def rejection_rate(study, options, effect, replicates, **running):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mm.MDMRWarning)
        table = mm.power_analysis(
            study.simulate,
            {"effect": effect},
            geometries=study.geometry,
            term=study.term,
            replicates=replicates,
            permutations=199,
            rng=[other.name for other in STUDIES + FAILURES].index(study.name),
            **{"design": study.formula} | options | running,
        )
    return table["power"].item()


def one_study(design, space, effect, seed, options):
    """Tell whether x is significant, and whether it is so with no note on curvature."""
    rng = np.random.default_rng(seed)
    points, data = design.simulate(space, effect, rng)
    options = {"geometry": SPACES[space][0], "permutations": 199, "rng": rng, "n_jobs": 1} | options
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mm.MDMRWarning)
        if design.formula is None:
            result = mm.dispersion_test(points, "x", data, **options)
        else:
            result = mm.scan([points], design.formula, data, term="x", **options)
    (p,) = result.table["p"]
    assert np.isfinite(p)
    return p <= 0.05, p <= 0.05 and not any("Curvature" in note for note in result.notes)


def rates_of(design, space, effect, count, options, arguments):
    key = zlib.crc32(f"{design.name} {space} {effect} {count} {options}".encode())
    path = arguments.checkpoints and arguments.checkpoints / f"{key}.json"
    if path and path.exists():
        return json.loads(path.read_text("utf-8"))
    tasks = (
        joblib.delayed(one_study)(design, space, effect, [key, k], options) for k in range(count)
    )
    rates = np.mean(joblib.Parallel(arguments.n_jobs)(tasks), axis=0).tolist()
    if path:
        path.write_text(json.dumps(rates), "utf-8")
    return rates


def dependence(arguments):
    """Print the tables of random effects, curvature and dispersion, and give the worst rate."""
    worst, count = 0, arguments.replicates
    for title, designs in [
        ("Random effects", RANDOM_EFFECTS),
        ("Curvature", CURVATURE),
        ("Dispersion", DISPERSION),
    ]:
        print(
            f"\n{title}: false positives (power). For curvature also linear, and linear with no note.\n"
        )
        for design in (d for d in designs if arguments.only in f"{title} {d.name}"):
            for space in design.spaces:
                level, power = (
                    rates_of(design, space, effect, number, design.options, arguments)[0]
                    for effect, number in [(0, count), (design.effect, count // 10)]
                )
                cells = [
                    design.name,
                    space,
                    f"{level:.3f} ({power:.2f}){' FAILS' * (level > LIMIT)}",
                ]
                if designs is CURVATURE:
                    cells += [
                        f"{r:.3f}" for r in rates_of(design, space, 0, count // 4, {}, arguments)
                    ]
                print(f"| {' | '.join(cells)} |", flush=True)
                worst = max(worst, level)
    return worst


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--replicates", type=int, default=2000, help="without an effect; a quarter with one"
    )
    parser.add_argument(
        "--checkpoints", type=Path, help="a folder, from which a killed run resumes"
    )
    parser.add_argument("--n-jobs", type=int, default=-1)
    parser.add_argument("--only", default="", help="words in a design's name or a table's title")
    arguments = parser.parse_args()

    print(
        "| Design | Geometry | Options | Recommended | Freedman–Lane | Plain |\n"
        + "| --- " * 6
        + "|"
    )
    worst = 0
    for number, study in enumerate([*STUDIES, MENDED, *FAILURES]):
        if study is FAILURES[0]:
            print("\nKnown failures:\n")
        if arguments.only not in study.name:
            continue
        rates = {}
        for options in methods(study):
            for effect, share in [(0, 1), (study.effect, 4)]:
                key = (str(options), effect)
                if key not in rates:
                    path = (
                        arguments.checkpoints
                        and arguments.checkpoints / f"{number}-{len(rates)}.jsonl"
                    )
                    count = arguments.replicates // share
                    rates[key] = rejection_rate(
                        study, options, effect, count, checkpoint=path, n_jobs=arguments.n_jobs
                    )
        cells = [
            f"{rates[str(o), 0]:.3f} ({rates[str(o), study.effect]:.2f})" for o in methods(study)
        ]
        names = ", ".join(study.recommended).replace("design", "1 / frames") or "none"
        print(f"| {study.name} | {study.geometry} | {names} | {' | '.join(cells)} |", flush=True)
        if study not in FAILURES:
            worst = max(worst, rates[str(study.recommended), 0])
    worst = max(worst, dependence(arguments))
    print(f"\nThe highest false-positive rate with the recommended options is {worst:.4f}.")
    return int(worst > LIMIT)


if __name__ == "__main__":
    raise SystemExit(main())
