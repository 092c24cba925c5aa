"""What each command does: read, call the library, and say what to write."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

import manifold_mdmr as mm

from .._messages import warn
from ..analyses.summary import Result, formatted
from ..geometry.resolve import name_of
from ..io.distance_file import SUFFIXES, write_distances
from ..io.sheet import clean
from ..io.study import Study, read_study
from . import methods

Options = dict[str, Any]

_OF_READING = [
    *("regions", "id_column", "columns", "variable", "sample_axis", "fisher_z", "frames"),
    *(
        "estimator",
        "sheet",
        "participants_sheet",
        "encoding",
        "decimal",
        "missing_values",
        "max_bytes",
    ),
]
_OF_DESIGN = [
    "missing",
    "tests",
    "permutations",
    "scheme",
    "blocks",
    "clusters",
    "robust",
    "pvalue",
]
_OF_POWER = [
    *("b", "m", "r", "s", "shape", "n_patients", "n_controls", "replicates", "permutations"),
    *("geometries", "alpha", "checkpoint"),
]
_ON_ANY_ARRAY = {"euclidean", "sphere", "kendall-shape"}


@dataclass(frozen=True, eq=False)
class Findings:
    """A command's outcome, ready for any format."""

    study: Study
    title: str
    table: pd.DataFrame
    shown: pd.DataFrame
    lines: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    #: Further fields of the JSON.
    details: dict[str, Any] = field(default_factory=dict)
    methods: str = ""
    figures: Callable[[], Iterable[tuple[Any, str]]] = tuple


def _read(options: Options, geometries: list[str]) -> Study:
    for name in geometries:
        name_of(name)
    converted = any(options[name] for name in ("fisher_z", "estimator", "frames"))
    kind = "points" if set(geometries) <= _ON_ANY_ARRAY and not converted else "auto"
    study = read_study(
        options["points"],
        options["data"],
        kind="distances" if geometries == ["precomputed"] else kind,
        **{name: options[name] for name in _OF_READING if options.get(name) is not None},
    )
    for name in ("output", "report"):
        target = options.get(name)
        if target and Path(target).expanduser().resolve() in {p.resolve() for p in study.files}:
            raise ValueError(f"{target} is one of the inputs. Choose another name for --{name}.")
    if "formula" in options and study.participants.columns.empty:
        raise ValueError(
            "The formula needs a table of participants: pass it with --data. If the predictors are in the "
            "table of points, tell them from the coordinates with --columns."
        )
    return replace(study, participants=_as_typed(study.participants, options))


def _as_typed(participants: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Find the design's columns in another case, where only one can be meant."""
    found = re.findall(r"`([^`]*)`|\b([^\W\d]\w*)\b(?![(.])", clean(options.get("formula", "")))
    typed = {*map("".join, found), *filter(None, (options.get("blocks"), options.get("clusters")))}
    renamed = {}
    for name in sorted(typed - {*participants}):
        alike = [column for column in participants if str(column).casefold() == name.casefold()]
        if len(alike) == 1 and alike[0] not in typed:
            renamed[alike[0]] = name
            warn(f"The column {alike[0]!r} was taken for {name!r}.")
    return participants.rename(columns=renamed)


def _running(options: Options) -> Options:
    return {"n_jobs": options["n_jobs"], "progress": options["progress"]}


def _design(options: Options) -> Options:
    chosen = {name: options[name] for name in _OF_DESIGN} | {"design": options["formula"]}
    cleaned = {name: clean(v) if isinstance(v, str) else v for name, v in chosen.items()}
    return cleaned | _running(options) | {"rng": options["seed"]}


def _findings(study: Study, result: Result, options: Options, **more: Any) -> Findings:
    lines = [*result._lines, f"Seed: {options['seed']}."]
    lines += [study.description] if study.description else []
    lines += [f"Participants were matched {study.matching}."] if study.matching else []
    shown = formatted(result.table)
    return Findings(study, result._title, result.table, shown, tuple(lines), result.notes, **more)


def test(options: Options) -> Findings:
    """Run `mdmr`."""
    study = _read(options, [options["geometry"]])
    result = mm.mdmr(study, geometry=options["geometry"], **_design(options))
    return _findings(
        study,
        result,
        options,
        details={
            "samples": len(result.ids),
            "dropped": result.dropped,
            "adjusted_r2": result.adjusted_r2,
            "resampling": result.resampling,
            "smallest_p": result.smallest_p,
        },
        methods=methods.describe_test(result, options),
        figures=lambda: methods.figures_of_test(result),
    )


def compare(options: Options) -> Findings:
    """Run `compare_geometries`."""
    study = _read(options, options["geometries"])
    term = options["term"] and clean(options["term"])
    result = mm.compare_geometries(
        study, geometries=options["geometries"], term=term, **_design(options)
    )
    caption = "Each geometry's p-value, alone and adjusted for having tried them all."
    return _findings(
        study,
        result,
        options,
        details={"overall_p": result.overall_p, "agreement": result.agreement.to_dict()},
        methods=methods.describe_comparison(result, options),
        figures=lambda: [(mm.plotting.geometry_comparison(result).figure, caption)],
    )


def distances(options: Options) -> Findings | None:
    """Run `pairwise_distances`. With a file to write, there is nothing to print."""
    output = options["format"] == "csv" and options["output"] and Path(options["output"])
    if output and output.suffix.lower() not in SUFFIXES:
        raise ValueError(f"--output must end in {', '.join(SUFFIXES)}; got {output}.")
    geometry, study = options["geometry"], _read(options, [options["geometry"]])
    matrix = mm.pairwise_distances(
        study, geometry, checkpoint=options["checkpoint"], **_running(options)
    )
    if output:
        write_distances(output, matrix, study.participants.index, geometry, options["overwrite"])
        return None
    table = pd.DataFrame(matrix, ids := study.participants.index, list(ids))
    title = f"Distances between {len(table)} samples, geometry {geometry}"
    return Findings(study, title, table, table)


def power(options: Options) -> Findings:
    """Run `connectivity.power_study`."""
    study, df = _read(options, ["spd-affine"]), options["df"]
    cohort = study.to_cohort()
    names = {*cohort.regions["region"], *cohort.regions["network"]}
    regions = [
        int(text) if text.isdecimal() and text not in names else clean(text)
        for text in options["signal_regions"]
    ]
    table = mm.connectivity.power_study(
        cohort,
        regions=regions,
        df=df[0] if df and len(df) == 1 else df,
        rng=options["seed"],
        **{name: options[name] for name in _OF_POWER},
        **_running(options),
    )
    caption = "Power against the share r of the signal, with 95% intervals."
    return Findings(
        study,
        f"Power at {options['alpha']:g}, simulated around {len(cohort)} matrices",
        table,
        table.round(3),
        tuple(filter(None, (cohort.description, f"Seed: {options['seed']}."))),
        methods=methods.describe_power(len(cohort), options),
        figures=lambda: [(mm.plotting.power_grid(table, x="r", alpha=options["alpha"]), caption)],
    )


def demo() -> str:
    """Test patients against controls, under the paper's three distances."""
    cohort = mm.connectivity.load_example_cohort()
    results = [
        mm.mdmr(cohort, "group", geometry=name, permutations=9999, rng=0)
        for name in ("spd-affine", "upper-euclidean", "upper-correlation")
    ]
    rows = pd.DataFrame({result.geometry: result.table.loc["group"] for result in results}).T
    return (
        f"Do patients with schizophrenia differ from controls in brain connectivity?\n{cohort}\n\n"
        f"{results[0]}\n\nBeside the two baselines, which flatten each matrix to a vector:\n\n"
        f"{formatted(rows[['r2', 'F', 'p']]).to_string()}\n"
    )
