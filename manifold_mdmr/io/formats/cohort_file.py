"""The cohort file: a NumPy archive of `matrices` (float64) and `header` (UTF-8 JSON, as bytes).

Format 1's header holds `format`, `version`, `description`, and the tables `participants` and
`regions`. A table is its index levels and its columns, each with a name, a dtype and values.
"""

import contextlib
import json
import zlib
from collections.abc import Iterator
from typing import Any, TypeAlias
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ..._files import PathLike, as_path, check_format_version, writing
from ..._types import Floats

FORMAT = "manifold-mdmr cohort"
VERSION = 1

Record: TypeAlias = dict[str, Any]


def write_cohort(
    path: PathLike,
    matrices: Floats,
    participants: pd.DataFrame,
    regions: pd.DataFrame,
    description: str,
    overwrite: bool,
) -> None:
    """Write a cohort's parts."""
    header = {
        "format": FORMAT,
        "version": VERSION,
        "description": description,
        "participants": _encode_table(participants),
        "regions": _encode_table(regions),
    }
    encoded = np.frombuffer(json.dumps(header).encode(), dtype=np.uint8)
    with writing(path, overwrite=overwrite) as stream:
        np.savez_compressed(stream, matrices=matrices, header=encoded)


def read_cohort(path: PathLike) -> tuple[Floats, pd.DataFrame, pd.DataFrame, str]:
    """Read a cohort's parts."""
    with as_path(path).open("rb") as stream:
        with _damage(path):
            archive = np.load(stream, allow_pickle=False)
            header = json.loads(archive["header"].tobytes())
            if header["format"] != FORMAT:
                raise KeyError("format")
        check_format_version(path, "cohort", header.get("version"), VERSION)
        with _damage(path):
            tables = _decode_table(header["participants"]), _decode_table(header["regions"])
            return archive["matrices"], *tables, header["description"]


@contextlib.contextmanager
def _damage(path: PathLike) -> Iterator[None]:
    try:
        yield
    except (LookupError, ValueError, TypeError, EOFError, BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged, or is not a file that Cohort.save wrote.") from error


def _encode_table(table: pd.DataFrame) -> Record:
    levels = [table.index.get_level_values(k) for k in range(table.index.nlevels)]
    return {
        "index": [_encode(level.to_series(name=level.name)) for level in levels],
        "columns": [_encode(values) for _, values in table.items()],
    }


def _decode_table(table: Record) -> pd.DataFrame:
    levels = [pd.Index(_decode(level)) for level in table["index"]]
    index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    columns = [_decode(column) for column in table["columns"]]
    return pd.concat(columns, axis=1).set_axis(index) if columns else pd.DataFrame(index=index)


def _encode(values: pd.Series) -> Record:
    name = values.name
    column = {"name": _plain(name, name), "dtype": str(values.dtype)}
    if isinstance(values.dtype, pd.CategoricalDtype):
        categories = _encode(values.cat.categories.to_series(name=name))
        codes = values.cat.codes.tolist()
        return column | {"categories": categories, "ordered": values.cat.ordered, "values": codes}
    if values.dtype.kind in "Mm":
        return column | {"values": [None if pd.isna(v) else v.isoformat() for v in values]}
    return column | {"values": [_plain(value, name) for value in values]}


def _plain(value: object, column: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    if value is None or value is pd.NA:
        return None
    if not isinstance(value, str | bool | int | float):
        raise ValueError(
            f"Column {column!r} holds a {type(value).__name__}, which a cohort file cannot store. "
            "Convert it to text, numbers or pandas dates."
        )
    return value


def _decode(column: Record) -> pd.Series:
    values, dtype, name = column["values"], column["dtype"], column["name"]
    if dtype == "category":
        categories = pd.Index(_decode(column["categories"])).rename(None)
        return pd.Series(
            pd.Categorical.from_codes(values, categories, column["ordered"]), name=name
        )
    # "str" is a dtype from pandas 3 on. Before, it would turn a missing value into the text "nan".
    return pd.Series(values, dtype=None if dtype == "str" else dtype, name=name)
