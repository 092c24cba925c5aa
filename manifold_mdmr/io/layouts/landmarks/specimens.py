"""Specimens from files of landmarks: one scale, one order of the landmarks, and their curves."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...._messages import some
from ...._types import Floats
from ...formats.landmarks.specimens import Specimen
from ...formats.tables.sheet import Sheet
from ...ids import are_row_numbers
from ...participants import typed
from ...reading import Reading
from ..sample_set import Samples, ragged
from .specimen_ids import identified


def specimen_samples(
    files: Mapping[Path, list[Specimen]], by_file: Samples | None, known: set[str], reading: Reading
) -> Samples:
    """Stack the specimens. `by_file` is what the files' names say, and `known` the participants' ids."""
    specimens = [specimen for own in files.values() for specimen in own]
    places = [
        f"{path.name}, line {s.line}" if len(files) > 1 else f"line {s.line}"
        for path, own in files.items()
        for s in own
    ]
    by_file = by_file if len(specimens) == len(files) else None
    samples = by_file or Samples(np.empty(len(specimens)))
    variables = pd.DataFrame([specimen.variables for specimen in specimens]).fillna("")
    if variables.size:
        sheet = Sheet(variables.to_numpy(object), np.arange(len(variables)), " ", list(variables))
        samples = replace(
            samples, variables=pd.concat([samples.variables, typed(sheet, reading)], axis=1)
        )
    samples = identified(samples, specimens, places, known, reading)
    named = dict(zip(samples.ids or places, specimens, strict=True))
    return stacked_specimens(named, samples, reading)


def stacked_specimens(named: dict[str, Specimen], samples: Samples, reading: Reading) -> Samples:
    """Give the samples the specimens' points, with the landmarks in one order."""
    points, marks = _in_one_order(_with_curves(_scaled(named, reading), reading), reading)
    if reading.incomplete == "error":
        _refuse_missing(dict(zip(named, points, strict=True)), marks)
    if len({point.shape[1] for point in points}) > 1:
        raise ValueError("some specimens have two dimensions and some have three. Keep one kind.")
    sizes = " to ".join(map(str, sorted({min(map(len, points)), max(map(len, points))})))
    reading.understood.append(
        f"Each specimen has {sizes} points in {points[0].shape[1]} dimensions."
    )
    return replace(samples, values=ragged(points), marks=marks)


def _scaled(specimens: dict[str, Specimen], reading: Reading) -> dict[str, Specimen]:
    if unscaled := [name for name, specimen in specimens.items() if specimen.scale is None]:
        if len(unscaled) < len(specimens):
            reading.notes.append(
                f"there is no SCALE= for {some(unscaled)}, so no specimen was scaled. Shapes do not "
                "depend on that, but sizes and Euclidean distances do."
            )
        return specimens
    reading.understood.append("Each specimen was multiplied by its scale.")
    return {
        name: replace(s, points=s.points * s.scale, curves=tuple(c * s.scale for c in s.curves))
        for name, s in specimens.items()
        if s.scale is not None
    }


def _with_curves(specimens: dict[str, Specimen], reading: Reading) -> dict[str, Specimen]:
    """Join the landmarks and the curves, or those of them that `columns` names."""
    most = max(len(specimen.curves) for specimen in specimens.values())
    curves = {f"curve {k}": [k] for k in range(1, most + 1)}
    parts = {"landmarks": [0], **({"curves": [*range(1, most + 1)]} if most else {}), **curves}
    fixed = any(len(specimen.points) for specimen in specimens.values())
    if reading.columns is not None:
        if odd := [name for name in reading.columns if name.lower() not in parts]:
            raise ValueError(
                f"there is no part {some(odd)}. Here columns= chooses among {some(parts)}."
            )
        chosen = [k for name in reading.columns for k in parts[name.lower()]]
    elif not most:
        return specimens
    elif reading.form == "curves":
        if most > 1:
            raise ValueError(f"a specimen has {most} curves. Choose one, as in columns='curve 1'.")
        chosen = [1]
    elif fixed and len({tuple(map(len, s.curves)) for s in specimens.values()}) > 1:
        reading.notes.append(
            "the curves were left out, since they differ in their numbers of points. To use them as "
            "semilandmarks, resample them alike."
        )
        chosen = [0]
    else:
        chosen = [*range(most + 1)]
        if fixed:
            reading.notes.append(
                "the curves' points were added to the landmarks, and were not slid. For the landmarks "
                "alone, pass columns='landmarks'."
            )
    used = some(f"curve {k}" if k else "landmarks" for k in chosen if k or fixed)
    reading.understood.append(f"The points are those of {used}.")
    joined = {}
    for name, specimen in specimens.items():
        if len(specimen.curves) < max(chosen):
            raise ValueError(f"the specimen {name!r} has no curve {max(chosen)}. Add it.")
        own = [specimen.points, *specimen.curves]
        joined[name] = replace(specimen, points=np.concatenate([own[k] for k in chosen]))
    return joined


def _keys(labels: list[str] | None) -> list[str] | None:
    """Give labels that tell the landmarks apart, as bare numbers if they are such as skull7-1, skull7-2."""
    if not labels or "" in labels or len({label.casefold() for label in labels}) < len(labels):
        return None
    cuts = [found for label in labels if (found := re.fullmatch(r"(.*?)0*(\d+)", label))]
    counted = len(cuts) == len(labels) and len({cut[1] for cut in cuts}) == 1
    return [cut[2] for cut in cuts] if counted else [label.casefold() for label in labels]


def _in_one_order(
    specimens: dict[str, Specimen], reading: Reading
) -> tuple[list[Floats], list[str] | None]:
    """Match the landmarks by their labels where those allow it, and else by their order."""
    points = [specimen.points for specimen in specimens.values()]
    if reading.form == "curves":
        return points, None
    keys = {name: own for name, s in specimens.items() if (own := _keys(s.labels))}
    order = list(dict.fromkeys(key for own in keys.values() for key in own))
    worded = not any(own[0].isdigit() for own in keys.values())
    alike = all(len(own) == len(order) for own in keys.values())
    shared = 2 * len(set(order).intersection(*keys.values())) >= max(map(len, points))
    # Slicer puts each specimen's name into the labels that it makes up, also in a merged list.
    ends = {tuple(re.sub(r".*\D(?=\d+$)", "", key) for key in own) for own in keys.values()}
    if len(keys) == len(specimens) and (alike or (worded and shared and len(ends) > 1)):
        if moved := [name for name, own in keys.items() if own != [k for k in order if k in own]]:
            reading.notes.append(
                f"The landmarks of {some(moved)} are in another order, and were matched by their labels."
            )
        tables = (pd.DataFrame(p, own) for p, own in zip(points, keys.values(), strict=True))
        return [table.reindex(order).to_numpy() for table in tables], order
    sizes = pd.Series([*map(len, points)], list(specimens))
    usual = sizes.mode().max()
    if usual == 0 or (sizes != usual).any():
        odd = sizes.index[sizes != usual]
        raise ValueError(
            f"most specimens have {usual} landmarks, but not {some(odd)}. Give all the same ones, and "
            "mark a missing one as such. Curves of any lengths are for geometry='curve-srv'."
        )
    if not alike or 0 < len(keys) < len(specimens):
        unusual = [name for name in specimens if not are_row_numbers(keys.get(name, ["?"]))]
        reading.notes.append(
            f"The landmarks were matched by their order, since their labels differ: check {some(unusual)}."
        )
    return points, None


def _refuse_missing(points: dict[str, Floats], marks: list[str] | None) -> None:
    lacking = {
        name: gaps for name, own in points.items() if (gaps := np.isnan(own).any(axis=1)).any()
    }
    if lacking:
        (name, gaps), others = next(iter(lacking.items())), list(lacking)[1:]
        which = some(marks[k] if marks else k + 1 for k in np.flatnonzero(gaps))
        raise ValueError(
            f"the specimen {name!r} has the landmark {which} missing"
            + (f", and {some(others)} lack some too" if others else "")
            + ". Place them, or pass incomplete='drop-landmarks' or incomplete='drop-samples'."
        )
