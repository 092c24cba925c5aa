"""Which files are samples, and what their names say of them."""

import glob
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..._messages import some
from ..formats import SUFFIXES
from ..formats.tables.sheet import clean
from ..reading import Reading

_SUFFIX = re.compile(
    rf"({'|'.join(map(re.escape, SUFFIXES))})(?:(?<=sv|xt|1d)\.gz)?$", re.IGNORECASE
)
# The BIDS entities that mark another treatment of one scan. Any other tells a person's scans apart.
_TREATMENTS = {
    *("atlas", "seg", "parc", "scale", "space", "res", "den", "hemi", "label", "roi"),
    *("desc", "meas", "stat", "model", "feature", "proc"),
}
_USUAL = ["sub", "ses", "task", "acq", "run"]
# Tables that BIDS and its pipelines keep beside the data.
_SIDECAR = re.compile(
    r"^participants$|sub-.*_(sessions|scans|events|beh|physio|stim|channels|electrodes|aslcontext"
    r"|motion|outliers|design|dseg|qc|coverage|mixing|regressors|(desc-confounds|stat-coverage)_.*"
    r"|confounds)$"
)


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
    if sidecars := {path: path.name for path in sorted(files) if _SIDECAR.search(_stem(path))}:
        data, names = [path for path in files if path not in sidecars], some(sidecars.values(), 3)
        reading.notes.append(
            f"Left out {names}, since such tables describe the data."
            if data
            else f"Tables such as {names} usually describe the data. Check that they are the response."
        )
        files = data or files
    if not files:
        raise FileNotFoundError(
            f"{source} has no .csv, .tsv, .txt, .npy or .mat files. Check the path. For files in "
            "subfolders, give a pattern in quotes, such as 'folder/*/*.csv'."
        )
    return files


def check_one_each(files: Sequence[Path], ids: list[str], reading: Reading) -> None:
    """Refuse two files for one sample, and remark on files that may be of different kinds."""
    scans = "|".join({key for path in files for key in _entities(path)} - _TREATMENTS) or "sub"
    if (repeated := pd.Index(ids).duplicated(keep=False)).any():
        alike = [p for p, label in zip(files, ids, strict=True) if label == ids[repeated.argmax()]]
        pattern = alike[0].with_name(f"*{alike[0].suffix}")
        if "sub" in _entities(alike[0]):
            top = itertools.takewhile(lambda part: part[:4] != "sub-", alike[0].parent.parts)
            pattern = Path(*top, "**", re.sub(rf"(({scans})-[^_.]+_?)+", "*", alike[0].name))
        raise ValueError(
            f"The files {some(path.name for path in alike)} belong to one sample. If they are different "
            f"samples, rename them. Otherwise choose one kind with a pattern in quotes, such as '{pattern}'."
        )
    kinds = {re.sub(rf"({scans})-[^_]*_?", "", _stem(path)) for path in files}
    if len(kinds) > 1 and all("sub" in _entities(path) for path in files):
        reading.notes.append(
            f"The files' names end in different ways, {some(sorted(kinds))}. Check that all hold the same "
            "kind of data."
        )


def natural(path: Path) -> list[int | str]:
    """Give the key that sorts sub-2 before sub-10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def _stem(path: Path) -> str:
    return clean(_SUFFIX.sub("", path.name))


def _entities(path: Path) -> dict[str, str]:
    folders = [part for part in path.parent.parts[-3:] if re.fullmatch(r"(sub|ses)-[^_]+", part)]
    return dict(re.findall(r"(?:^|_)([a-z]+)-([^_]+)", "_".join([*folders, _stem(path)])))


def _shared_start(texts: list[str]) -> str:
    low, high = min(texts), max(texts)
    return low[: next((k for k, letter in enumerate(low) if letter != high[k]), None)]


def name_samples(files: Sequence[Path]) -> tuple[list[str], list[str], pd.DataFrame]:
    """Give each file's id, a shorter form of it, and the BIDS entities that differ between scans."""
    entities = pd.DataFrame([_entities(path) for path in files], index=range(len(files)))
    if "sub" in entities and entities["sub"].notna().all():
        people = [f"sub-{label}" for label in entities["sub"]]
        varying = [
            entity
            for entity in dict.fromkeys([*_USUAL[1:], *entities.drop(columns="sub")])
            if entity in {*entities} - _TREATMENTS and entities[entity].nunique(dropna=False) > 1
        ]
        if len(set(people)) == len(people):
            return people, people, entities.filter(list(dict.fromkeys(["ses", *varying])))
        scans = entities[["sub", *varying]]
        telling = scans if scans.filter(_USUAL).duplicated().any() else scans.filter(_USUAL)
        ids = ["_".join(map("-".join, row.dropna().items())) for _, row in telling.iterrows()]
        return ids, people, scans
    stems = [_stem(path) for path in files]
    if len(set(stems)) == 1:  # One name, in a folder for each sample.
        levels = zip(*(path.parent.parts[::-1] for path in files), strict=False)
        stems = next((list(map(clean, names)) for names in levels if len(set(names)) > 1), stems)
    # What all names share at either end, up to a separator, as in corr_0040000_z.csv.
    start = re.sub(r"[^\W_]*$", "", _shared_start(stems))
    end = re.sub(r"^[^\W_]*", "", _shared_start([stem[::-1] for stem in stems])[::-1])
    return stems, [s.removeprefix(start).removesuffix(end) for s in stems], entities[[]]
