"""The variables of .npy, .npz and MATLAB files. Sizes are checked first, and nothing is unpickled."""

import contextlib
import math
import struct
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from .reading import Reading

#: An array, or None for one that only unpickling could give.
Variables = dict[str, Any]

PICKLED = (
    "holds Python objects, which only unpickling could read, and that can run code. Save it as an "
    "array of numbers or of str."
)


@contextlib.contextmanager
def _damage(kind: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # A damaged file can make these libraries raise anything.
        raise ValueError(f"this is not a {kind} file, or it is damaged ({error}).") from None


def _declared(stream: IO[bytes]) -> int | None:
    """Give the bytes that an array will take in double precision, or None if it is pickled."""
    reader = np.lib.format
    first = reader.read_magic(stream) == (1, 0)
    shape, _, dtype = (reader.read_array_header_1_0 if first else reader.read_array_header_2_0)(
        stream
    )
    return None if dtype.hasobject else math.prod(shape) * max(dtype.itemsize, 8)


def read_npy(path: Path, reading: Reading) -> Variables:
    """Read the one array."""
    with _damage("NumPy .npy"), path.open("rb") as stream:
        size = _declared(stream)
    if size is None:
        raise ValueError(f"it {PICKLED}")
    reading.check_size(size)
    with _damage("NumPy .npy"):
        return {path.stem: np.load(path, allow_pickle=False)}


def read_npz(path: Path, reading: Reading) -> Variables:
    """Read every array."""
    sizes = {}
    with _damage("NumPy .npz"), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as stream:
                sizes[name.removesuffix(".npy")] = _declared(stream)
    reading.check_size(sum(filter(None, sizes.values())), what="once expanded, its data")
    with _damage("NumPy .npz"), np.load(path, allow_pickle=False) as arrays:
        return {name: None if size is None else arrays[name] for name, size in sizes.items()}


def read_mat(path: Path, reading: Reading) -> Variables:
    """Read every array, those within structs as `struct.field`."""
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        return _read_hdf5(path, reading)
    with _damage("MATLAB"):
        # MATLAB stores whole numbers in single bytes, which become doubles here.
        declared = sum(8 * math.prod(shape) for _, shape, _ in scipy.io.whosmat(path))
        size = max(declared, _expanded_size(path))
    reading.check_size(size, what="once expanded, its data")
    with _damage("MATLAB"):
        return dict(_flattened(scipy.io.loadmat(path, simplify_cells=True)))


def _expanded_size(path: Path) -> int:
    """Add up the sizes that the compressed elements of a version 5 to 7 file declare."""
    total = path.stat().st_size
    with path.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(128)[126:])
        while order and len(tag := stream.read(8)) == 8:
            (kind, length), start = struct.unpack(f"{order}II", tag), stream.tell()
            if kind == 15:
                inner = zlib.decompressobj().decompress(stream.read(min(length, 4096)), 8)
                total += struct.unpack(f"{order}II", inner)[1]
            stream.seek(start + length)
    return total


def _flattened(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            columns = {field: [item[field] for item in value] for field in value[0]}
            yield from _flattened(columns, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield prefix + name, _stacked(value)


def _stacked(value: Any) -> Any:
    """Give a cell array of texts or numbers as an array, and one of matrices as a list."""
    if not isinstance(value, list) and np.asarray(value).dtype != object:
        return np.asarray(value)
    items = list(value) if isinstance(value, list) else list(np.ravel(value))
    return np.array(items) if all(np.ndim(item) == 0 for item in items) else items


def _read_hdf5(path: Path, reading: Reading) -> Variables:
    """Read a version 7.3 file, which has its axes in reverse."""
    import h5py

    datasets = {}

    def collect(name: str, item: Any) -> None:  # This follows no link to another file.
        if isinstance(item, h5py.Dataset) and not item.external and not item.is_virtual:
            datasets[name] = item

    def value(item: Any, *, cell: bool = False) -> Any:
        array = np.squeeze(datasets[item.name[1:]][()].T)
        if item.attrs.get("MATLAB_class") in (b"char", "char"):
            texts = ["".join(map(chr, row)) for row in np.atleast_2d(array)]
            return texts[0] if len(texts) == 1 else np.array(texts)
        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"]
        if array.dtype == object and not cell:
            return _stacked([value(file[reference], cell=True) for reference in array.ravel()])
        return array

    with _damage("MATLAB"):
        file = h5py.File(path, "r")
    with file:
        with _damage("MATLAB"):
            file.visititems(collect)
        size = sum(max(item.nbytes, 8 * (item.size or 0)) for item in datasets.values())
        reading.check_size(size, what="once expanded, its data")
        with _damage("MATLAB"):
            shown = {name: item for name, item in datasets.items() if not name.startswith("#")}
            return {name.replace("/", "."): value(item) for name, item in shown.items()}


CONTAINERS = {".npy": read_npy, ".npz": read_npz, ".mat": read_mat}
