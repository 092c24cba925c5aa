"""All samples in one array."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._messages import some, suggestion
from ..connectivity.cohort import Cohort
from ..distances.precomputed import as_square
from .containers import CONTAINERS, PICKLED, Variables
from .distance_file import check_version
from .ids import is_id_name
from .matrices import Block
from .reading import Reading, Samples
from .scans import from_blocks
from .sheet import clean

_REGION_NAMES = re.compile(r"(region|roi|node)_?(s|names?|labels?)", re.IGNORECASE)


def stack_samples(path: Path, reading: Reading, rows: int | None) -> Samples:
    """Read a stack, a saved cohort or saved distances. `rows` counts the participants, if known."""
    variables = CONTAINERS[path.suffix.lower()](path, reading)
    if set(variables) == {"matrices", "header"}:
        return _saved_cohort(path, reading)
    check_version(variables, reading)
    ids = _labels(variables, lambda name: is_id_name(re.sub("(s|list)$", "", name.lower())))
    array = choose(variables, reading)
    if reading.kind == "distances":
        values = as_square(array)[0]
    elif isinstance(array, list) or array.ndim == 1:
        values = array
    else:
        last = _axis(array, rows if ids is None else len(ids), path, reading) == "last"
        values = np.moveaxis(array, -1, 0) if last else array
    if ids is not None and len(ids) != len(values):
        raise ValueError(
            f"there are {len(ids)} ids for {len(values)} samples. Give one id a sample."
        )
    samples = Samples(values, ids, aliases=None if ids else _possible_ids(variables, len(values)))
    if reading.kind == "distances" or np.ndim(values[0]) != 2:
        return samples
    samples = replace(samples, regions=region_names(variables))
    if isinstance(values, list) or values.shape[1] != values.shape[2]:
        names = ids or [f"sample {k}" for k in range(len(values))]
        found = from_blocks(dict(zip(names, map(Block, values), strict=True)), reading)
        return replace(
            samples, values=found.values, variables=found.variables, description=found.description
        )
    return samples


def region_names(variables: Variables) -> list[str] | None:
    """Find the regions' names, if a variable holds them."""
    return _labels(variables, _REGION_NAMES.fullmatch)


def _possible_ids(variables: Variables, count: int) -> list[str] | None:
    """Find a text for each sample, all different, whatever the variable's name."""
    for name, value in variables.items():
        if (
            isinstance(value, np.ndarray)
            and value.dtype.kind in "US"
            and not _REGION_NAMES.search(name)
        ):
            texts = list(map(clean, value.ravel().astype(str).tolist()))
            if len(texts) == len(set(texts)) == count:
                return texts
    return None


def _saved_cohort(path: Path, reading: Reading) -> Samples:
    if reading.kind == "distances":
        raise ValueError(
            "a cohort holds points, not distances. Use a geometry such as 'spd-affine'."
        )
    cohort = Cohort.load(path)
    numbered = cohort.ids.name is None and cohort.ids.tolist() == list(range(len(cohort)))
    ids = None if numbered else list(map(str, cohort.ids))
    return Samples(
        cohort.matrices, ids, cohort.regions, cohort.participants, None, cohort.description
    )


def _rank(value: Any) -> int:
    """Count the axes of something that could be a response, or give 0."""
    first = max(value, key=np.size, default=None) if isinstance(value, list) else value
    if not isinstance(first, np.ndarray) or first.dtype.kind not in "biufc" or first.size < 2:
        return 0
    return min(first.ndim + isinstance(value, list), 3)


def choose(variables: Variables, reading: Reading) -> Any:
    """Find the response: the variable named, or else the only one with the most axes."""
    name = reading.variable if len(variables) > 1 else None
    if name is not None and name not in variables:
        raise ValueError(f"there is no variable {name!r}. {suggestion(name, variables)}")
    offered = variables if name is None else {name: variables[name]}
    most = max(map(_rank, offered.values()), default=0)
    if pickled := [name for name, value in offered.items() if value is None]:
        if most < 3:  # It may be the response itself.
            raise ValueError(
                f"the variable {pickled[0]!r} {PICKLED} Or choose another with variable=."
            )
        reading.notes.append(f"left {some(pickled)} unread, since that would take unpickling.")
    found = [name for name, value in offered.items() if _rank(value) == most]
    if most == 0:
        raise ValueError(f"there is no array of numbers in {some(offered) or 'it'}.")
    if len(found) > 1:
        raise ValueError(f"the variables {some(found)} could each be meant. Choose with variable=.")
    if name is None and sum(_rank(value) > 1 for value in offered.values()) > 1:
        reading.notes.append(
            f"the variable {found[0]!r} was read. To choose another, pass variable=."
        )
    chosen = offered[found[0]]
    for k, entry in enumerate(chosen if isinstance(chosen, list) else [], 1):
        if _rank(entry) != _rank(max(chosen, key=np.size)):
            raise ValueError(
                f"entry {k} of {found[0]!r} is {entry!r:.30}, unlike the others. Keep one array a sample."
            )
    return chosen


def _labels(variables: Variables, is_named: Any) -> list[str] | None:
    found = [name for name in variables if is_named(name.rpartition(".")[2])]
    if found and variables[found[0]] is None:
        raise ValueError(f"the variable {found[0]!r} {PICKLED}")
    for name in found:
        value = variables[name]
        if isinstance(value, list):
            raise ValueError(f"an entry of {name!r} is empty or no label. Give each its own.")
        if isinstance(value, np.ndarray) and np.squeeze(value).ndim == 1:
            whole = value.dtype.kind == "f" and (value % 1 == 0).all()
            texts = (value.astype(np.int64) if whole else value).ravel().astype(str)
            return list(map(clean, texts.tolist()))
    return None


def _axis(array: Any, count: int | None, path: Path, reading: Reading) -> str:
    """Find the samples' axis from the matrices' symmetry, their number or their shape."""
    if reading.sample_axis is not None:
        return reading.sample_axis
    ends = {"first": array[0], "last": array[..., 0]}
    square = [end for end, one in ends.items() if one.ndim == 2 and len(one) == one.shape[1]]
    symmetric = [
        end
        for end in square
        if np.allclose(ends[end], ends[end].T, rtol=1e-3, atol=0, equal_nan=True)
    ]
    counted = [end for end, axis in zip(ends, (0, -1), strict=True) if array.shape[axis] == count]
    if len(symmetric) == 1:
        return symmetric[0]
    if len(counted) == 1:
        if counted == ["last"]:
            reading.notes.append(
                f"the {count} samples were found on the last axis of {array.shape}."
            )
        return counted[0]
    if len(square) == 1:
        return square[0]
    if not counted and not square and path.suffix.lower() != ".mat":
        return "first"  # NumPy's convention
    raise ValueError(
        f"the array has the shape {array.shape}, and the samples could be on its first axis or its "
        "last. Say which with sample_axis='first' or sample_axis='last'."
    )
