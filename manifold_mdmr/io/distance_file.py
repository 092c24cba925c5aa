"""The files that the `distances` command writes.

Format 1 is a NumPy archive of `format`, `version`, `geometry`, `distances` and, if the samples have
some, `ids`. A .csv or .tsv file is the square matrix with the ids along its top and its side.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._files import writing
from .._types import Floats
from .containers import Variables
from .output import as_csv
from .reading import Reading

FORMAT = "manifold-mdmr distances"
VERSION = 1
SUFFIXES = [".csv", ".tsv", ".npz", ".npy"]


def distances_as_csv(distances: Floats, ids: pd.Index, delimiter: str = ",") -> str:
    """Write the square matrix. Mere positions are left out, since they could be taken for ids."""
    table, named = pd.DataFrame(distances, ids, list(ids)), ids.name is not None
    return as_csv(table, delimiter, index=named, header=named)


def write_distances(
    path: Path, distances: Floats, ids: pd.Index, geometry: str, overwrite: bool
) -> None:
    """Write distances in the format that the path's suffix names."""
    suffix = path.suffix.lower()
    with writing(path, overwrite=overwrite) as stream:
        if suffix == ".npy":
            np.save(stream, distances)
        elif suffix == ".npz":
            arrays: dict[str, Any] = {"format": FORMAT, "version": VERSION, "geometry": geometry}
            arrays |= {} if ids.name is None else {"ids": np.array(ids.tolist(), dtype=str)}
            np.savez(stream, distances=distances, **arrays)
        else:
            stream.write(
                distances_as_csv(distances, ids, "\t" if suffix == ".tsv" else ",").encode()
            )


def check_version(variables: Variables, reading: Reading) -> None:
    """Refuse a distance file from a later release, or one that is taken for points."""
    if str(variables.get("format")) != FORMAT:
        return
    if variables["version"] > VERSION:
        raise ValueError(
            f"it is in distance format {variables['version']}, and this release reads up to {VERSION}. "
            "Upgrade manifold-mdmr."
        )
    if reading.kind != "distances":
        raise ValueError(
            "it holds distances, not points. Use geometry='precomputed' (kind='distances')."
        )
