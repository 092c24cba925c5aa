"""What a user can say of matrices that their files do not: their regions, and their scale."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._messages import some
from ..connectivity.cohort import region_table
from ..geometry.errors import refuse
from .participants import find_column
from .reading import Samples


def with_regions(samples: Samples, table: pd.DataFrame, header: list[str]) -> Samples:
    """Match a table of regions by name, or by position to matrices that have no names."""
    if samples.values.ndim != 3:
        raise ValueError("regions belong to matrices, and the response holds none.")
    n, columns = samples.values.shape[-1], list(table)
    for name in ("region", "network", "x", "y", "z"):
        if (k := find_column(header, name)) is not None:
            columns[k] = name
    table = table.set_axis(columns, axis=1)
    if "region" not in table:
        raise ValueError(f"there is no column 'region' with the names; there are {some(columns)}.")
    table = region_table(table.astype({"region": str}), len(table))
    names = region_table(samples.regions, n)["region"].astype(str)
    if names.tolist() == region_table(None, n)["region"].tolist():
        return replace(samples, regions=region_table(table, n))
    rows = pd.Index(table["region"]).get_indexer(names)
    if (rows < 0).any():
        raise ValueError(f"there is no row for {some(names[rows < 0])}. Spell the regions alike.")
    return replace(samples, regions=table.iloc[rows])


def from_fisher_z(samples: Samples, kind: str) -> Samples:
    """Take the tanh of every connection, and set the diagonal to 1."""
    values = samples.values
    if kind == "distances" or values.ndim != 3 or values.shape[1] != values.shape[2]:
        raise ValueError(
            "fisher_z=True converts square matrices or connections, and these are neither."
        )
    if samples.description.startswith("Correlation matrices"):
        raise ValueError(
            "These are correlations of time series, not Fisher z. Leave out fisher_z=True."
        )
    off = ~np.eye(values.shape[1], dtype=bool)
    refuse(np.isinf(values[:, off]).any(axis=1), "has an infinite Fisher z off its diagonal.")
    correlations = np.where(off, np.tanh(values.astype(float)), 1.0)
    description = f"{samples.description} Fisher z values were turned back into correlations."
    return replace(samples, values=correlations, description=description.strip())
