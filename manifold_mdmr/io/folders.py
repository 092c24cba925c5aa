"""A folder or a glob with one file a sample."""

import glob
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._messages import some
from .containers import CONTAINERS
from .matrices import Block, read_block, squared_up
from .reading import Reading, Samples
from .scans import from_blocks
from .sheet import clean, read_sheet
from .stacks import choose, region_names

_SUFFIX = re.compile(r"\.((csv|tsv|txt|1d)(\.gz)?|npy|npz|mat|xlsx)$", re.IGNORECASE)
# The BIDS entities that tell one person's scans apart. The others mark another kind of file.
_SCAN_ENTITIES = ["ses", "task", "acq", "run"]


def list_files(source: str, reading: Reading) -> list[Path]:
    """List the samples' files in a folder, in its BIDS subfolders, or under a glob."""
    folder = Path(source)
    if folder.is_dir():
        found = [*folder.iterdir(), *folder.glob("sub-*/**/*")]
    else:
        found = [Path(name) for name in glob.glob(source, recursive=True)]
    others = {path.resolve() for path in reading.files}
    files = [
        path
        for path in found
        if _SUFFIX.search(path.name)
        and not path.name.startswith((".", "~$"))
        and path.resolve() not in others
    ]
    bids = [path for path in files if "sub" in _entities(path)]
    if folder.is_dir() and 0 < len(bids) < len(files):
        left = sorted(path.name for path in {*files} - {*bids})
        reading.notes.append(f"Left out {some(left)}, since the other files are named sub-....")
        files = bids
    if not files:
        raise FileNotFoundError(
            f"{source} has no .csv, .tsv, .txt, .npy or .mat files. Check the path. For files in "
            "subfolders, give a pattern in quotes, such as 'folder/*/*.csv'."
        )
    return files


def folder_samples(files: Sequence[Path], reading: Reading) -> Samples:
    """Read the files, in the natural order of their names."""
    files = sorted(files, key=_natural)
    total = sum(path.stat().st_size for path in files if path.is_file())
    reading.check_size(total, what=f"The {len(files)} files")
    ids, aliases, variables = _names(files)
    if (repeated := pd.Index(ids).duplicated(keep=False)).any():
        alike = [
            path for path, label in zip(files, ids, strict=True) if label == ids[repeated.argmax()]
        ]
        raise ValueError(
            f"The files {some(path.name for path in alike)} belong to one sample. Choose one kind with "
            "a pattern in quotes, such as 'folder/**/*_relmat.tsv'."
        )
    kinds = {re.sub(r"(sub|ses|task|acq|run)-[^_]*_?", "", _stem(path)) for path in files}
    if len(kinds) > 1 and all("sub" in _entities(path) for path in files):
        reading.notes.append(
            f"The files' names end in different ways, {some(sorted(kinds))}. Check that all hold the same "
            "kind of data."
        )
    blocks, before, total = {}, len(reading.notes), 0
    for label, path in zip(ids, files, strict=True):
        with reading.opening(path):
            blocks[label] = _block(path, reading)
        total += blocks[label].values.nbytes
        reading.check_size(total, what=f"The {len(files)} files")
    if len(notes := reading.notes[before:]) > 3:
        reading.notes[before:] = [
            *notes[:3],
            f"There are {len(notes) - 3} more notes on such files.",
        ]
    samples = from_blocks(blocks, reading)
    if samples.variables is not None:
        variables = variables.assign(**samples.variables.reset_index(drop=True))
    if len(set(aliases)) < len(aliases):
        reading.notes.append(
            "Some people have several files. Such samples depend on each other: allow for that with "
            "clusters='sub'."
        )
    return replace(samples, ids=ids, aliases=aliases, variables=variables)


def _block(path: Path, reading: Reading) -> Block:
    if path.suffix.lower() in CONTAINERS:
        variables = CONTAINERS[path.suffix.lower()](path, reading)
        values, names = np.asarray(choose(variables, reading)), region_names(variables)
        fitting = [names if names and len(names) == size else None for size in values.shape]
        if names and not any(fitting):
            raise ValueError(
                f"there are {len(names)} regions' names for an array of shape {values.shape}."
            )
        return Block(values, *fitting[:2])
    block = read_block(read_sheet(path, reading), reading)
    # A short time series, or a set of landmarks, can be square by chance.
    unrelated = block.rows and block.columns and not set(block.rows) & set(block.columns)
    other = reading.frames is not None or (reading.kind == "points" and unrelated)
    return squared_up(block, reading) if block.is_square and not other else block


def _natural(path: Path) -> list[Any]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _stem(path: Path) -> str:
    return clean(_SUFFIX.sub("", path.name))


def _entities(path: Path) -> dict[str, str]:
    folders = [part for part in path.parent.parts[-3:] if re.fullmatch(r"(sub|ses)-[^_]+", part)]
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", "_".join([*folders, _stem(path)])))


def _shared_start(texts: list[str]) -> str:
    low, high = min(texts), max(texts)
    return low[: next((k for k, letter in enumerate(low) if letter != high[k]), None)]


def _names(files: Sequence[Path]) -> tuple[list[str], list[str], pd.DataFrame]:
    """Give each file's id, a shorter form of it, and the BIDS entities that differ between scans."""
    entities = pd.DataFrame([_entities(path) for path in files], index=range(len(files)))
    if "sub" in entities and entities["sub"].notna().all():
        people = [f"sub-{label}" for label in entities["sub"]]
        varying = [
            e for e in _SCAN_ENTITIES if e in entities and entities[e].nunique(dropna=False) > 1
        ]
        if len(set(people)) == len(people):
            return people, people, entities.filter(list(dict.fromkeys(["ses", *varying])))
        ids = [
            "_".join(f"{entity}-{label}" for entity, label in row.dropna().items())
            for _, row in entities[["sub", *varying]].iterrows()
        ]
        return ids, people, entities[["sub", *varying]]
    stems = [_stem(path) for path in files]
    if len(set(stems)) == 1:  # One name, in a folder for each sample.
        stems = [clean(path.parent.name) for path in files]
    # What all names share at either end, up to a separator, as in corr_0040000_z.csv.
    start = re.sub(r"[^\W_]*$", "", _shared_start(stems))
    end = re.sub(r"^[^\W_]*", "", _shared_start([stem[::-1] for stem in stems])[::-1])
    return stems, [s.removeprefix(start).removesuffix(end) for s in stems], entities[[]]
