"""Landmarks in the columns of one row."""

import re

import numpy as np

from ...._messages import some
from ...._types import Floats, Ints
from ...reading import Reading
from .coordinates import as_landmarks
from .names import lettered, numbered, words_of


def find_landmarks(names: list[str], reading: Reading) -> Ints | None:
    """Give the columns by landmark and axis if their names tell, or else any numbered run of them."""
    places = as_landmarks(np.arange(len(names), dtype=float)[None], names)[0].astype(int)
    places = places if places.ndim == 2 else _by_axes(names)
    if places is None:
        return numbered(names)
    numbers = [re.findall(r"\d{1,9}", names[k]) for k in places[:, 0]]
    if reading.form == "curves" and {*map(len, numbers)} == {1}:
        return places[np.argsort([int(number) for (number,) in numbers], kind="stable")]
    return places


def _by_axes(names: list[str]) -> Ints | None:
    groups = sorted(lettered(names, "xyz").values(), key=lambda group: min(group.values()))
    if len(groups) < 2:
        return None
    axes = sorted({axis for group in groups for axis in group})
    used = [k for group in groups for k in group.values()]
    odd = [k for group in groups if len(group) < len(axes) for k in group.values()]
    odd += [k for k in sorted({*range(len(names))} - {*used}) if {*axes} & {*words_of(names[k])}]
    if odd or len({*used}) < len(used):
        raise ValueError(
            f"each landmark needs one column for each of {some(axes)}. Check the spelling of "
            f"{some(names[k] for k in odd or used)}, or list the coordinates with columns=."
        )
    return np.array([[group[axis] for axis in axes] for group in groups])


def make_landmarks(values: Floats, names: list[str], reading: Reading) -> Floats:
    """Cut each row into landmarks, unless the names have done so."""
    size = reading.dimensions
    if values.ndim == 3:
        how = "by the names of their columns"
    elif size is None:
        raise ValueError(
            f"each sample is {values.shape[1]} numbers, and nothing says which are x, y and z. If they run "
            "x1, y1, x2, y2 and so on, read them with dimensions=2, or dimensions=3 with a z. "
            "Otherwise name the columns so."
        )
    elif values.shape[1] % size:
        raise ValueError(
            f"{values.shape[1]} numbers a sample make no landmarks in {size} dimensions. Check "
            "dimensions=, or list the coordinates with columns=."
        )
    else:
        values, how = values.reshape(len(values), -1, size), "one landmark after another"
    reading.understood.append(
        f"Each row was read as {values.shape[1]} landmarks in {values.shape[2]} dimensions, {how}."
    )
    return values
