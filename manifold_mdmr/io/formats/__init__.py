"""From the bytes of a file to its arrays or its table. A new format is a module and a line here."""

from pathlib import Path

from ..reading import Reading
from .matlab import read_mat
from .numpy_files import read_npy, read_npz
from .tables.sheet import Sheet
from .tables.text import read_text
from .tables.workbook import read_workbook
from .variables import Variables

#: Formats of arrays go by their suffix.
ARRAY_FORMATS = {".npy": read_npy, ".npz": read_npz, ".mat": read_mat}
#: Tables are often misnamed, so they go by their first bytes. Their suffixes find them in a folder.
TABLE_FORMATS = [
    (b"PK\3\4", read_workbook, [".xlsx"]),
    (b"", read_text, [".csv", ".tsv", ".txt", ".1d"]),
]
SUFFIXES = [*ARRAY_FORMATS, *(suffix for *_, suffixes in TABLE_FORMATS for suffix in suffixes)]


def holds_arrays(path: Path) -> bool:
    """Tell whether a file is for `read_arrays`, rather than `read_table`."""
    return path.suffix.lower() in ARRAY_FORMATS


def read_arrays(path: Path, reading: Reading) -> Variables:
    """Read a file's variables. Sizes are checked first, and nothing is unpickled."""
    return ARRAY_FORMATS[path.suffix.lower()](path, reading)


def read_table(path: Path, reading: Reading) -> Sheet:
    """Read a table's cells, without its titles, comments, and empty rows and columns."""
    with path.open("rb") as stream:
        start = stream.read(64)
    read = next(reader for signature, reader, _ in TABLE_FORMATS if start.startswith(signature))
    return read(path, reading)
