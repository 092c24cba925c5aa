"""The command line."""

import argparse
from collections.abc import Sequence

from . import __version__


def _demo() -> None:
    import manifold_mdmr as mm

    cohort = mm.connectivity.load_example_cohort()
    print("Do patients with schizophrenia differ from controls in brain connectivity?")
    print(f"{cohort}\n")
    geometries = ["spd-affine", "upper-euclidean", "upper-correlation"]
    results = [
        mm.mdmr(cohort, "group", geometry=name, permutations=9999, rng=0) for name in geometries
    ]
    print(f"{results[0]}\n\nBeside the two baselines, which flatten each matrix to a vector:\n")
    print(f"{'':<18}{'r2':>8}{'F':>8}{'p':>8}")
    for result in results:
        row = result.table.loc["group"]
        print(f"{result.geometry:<18}{row['r2']:8.4f}{row['F']:8.4f}{row['p']:8.4f}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and give its exit status."""
    parser = argparse.ArgumentParser(
        prog="manifold-mdmr", description="Do my predictors relate to data that live on a manifold?"
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "demo", help="test patients against controls on 86 real connectomes, offline"
    )
    parser.parse_args(arguments)
    _demo()
    return 0
