"""False-positive rates and power at 0.05, for the recommended options and two others.

python tests/benchmarks/calibration.py [--replicates 2000] [--checkpoints FOLDER]
"""

import argparse
import warnings
from pathlib import Path

from null_designs import FAILURES, STUDIES

import manifold_mdmr as mm

LIMIT = 0.065


def methods(study):
    """The recommended options; Freedman-Lane with the same formula and restrictions; and neither."""
    restricted = {name: value for name, value in study.recommended.items() if name != "robust"}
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
            rng=(STUDIES + FAILURES).index(study),
            **{"design": study.formula} | options | running,
        )
    return table["power"].item()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--replicates", type=int, default=2000, help="without an effect; a quarter with one"
    )
    parser.add_argument(
        "--checkpoints", type=Path, help="a folder, from which a killed run resumes"
    )
    parser.add_argument("--n-jobs", type=int, default=-1)
    arguments = parser.parse_args()

    print(
        "| Design | Geometry | Options | Recommended | Freedman–Lane | Plain |\n"
        + "| --- " * 6
        + "|"
    )
    worst = 0
    for number, study in enumerate(STUDIES + FAILURES):
        if study is FAILURES[0]:
            print("\nKnown failures:\n")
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
        if study in STUDIES:
            worst = max(worst, rates[str(study.recommended), 0])
    print(f"\nThe highest false-positive rate with the recommended options is {worst:.4f}.")
    return int(worst > LIMIT)


if __name__ == "__main__":
    raise SystemExit(main())
