"""Reading and writing clean numeric text, against pandas in the same run.

python tests/benchmarks/text_files.py
"""

import functools
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist, squareform

import manifold_mdmr as mm
from manifold_mdmr.io.formats.distance_file import write_distances


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def peak(work):
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most


def compare(name, ours, peer, rounds=3):
    """Alternate, and keep each side's least processor time."""
    mine, theirs = np.min([(seconds(ours), seconds(peer)) for _ in range(rounds)], axis=0)
    memory = f"{peak(ours) / peak(peer):.2f}" if rounds > 1 else ""
    print(
        f"| {name} | {mine:.3f} s | {theirs:.3f} s | {mine / theirs:.2f} | {memory} |", flush=True
    )


def read(name, path, expected, kind="auto", **options):
    files = sorted(path.iterdir()) if path.is_dir() else [path]

    def peer():
        tables = [pd.read_csv(file, **options).to_numpy() for file in files]
        return np.stack(tables) if path.is_dir() else tables[0]

    ours = functools.partial(mm.io.read_study, path, kind=kind)
    np.testing.assert_array_equal(ours().points, expected)
    compare(name, ours, peer)


def text_files(folder):
    rng = np.random.default_rng(0)
    ids = pd.Index([f"s{k}" for k in range(2000)], name="id")
    distances, path = squareform(pdist(rng.normal(size=(2000, 5)))), folder / "table.csv"
    compare(
        "Write 2,000 × 2,000 distances",
        lambda: write_distances(path, distances, ids, "euclidean", overwrite=True),
        lambda: pd.DataFrame(distances, ids, ids).to_csv(folder / "peer.csv"),
        rounds=1,
    )
    read("Read them, with every digit", path, distances, "distances", index_col=0)
    write_distances(path, distances := distances.round(4), ids, "euclidean", overwrite=True)
    read("Read them, with 4 decimals", path, distances, "distances", index_col=0)

    table = pd.DataFrame(distances[:1000, :1000], ids[:1000], ids[:1000])
    table.where(np.tri(1000, dtype=bool)).to_csv(path)
    read("Read 1,000 × 1,000 of them, one triangle empty", path, table, "distances", index_col=0)
    path.write_text("1000\n" + table.to_csv(sep="\t", header=False))
    phylip = {"sep": "\t", "header": None, "skiprows": 1, "index_col": 0}
    read("Read those in PHYLIP's format", path, table, "distances", **phylip)
    i, j = np.triu_indices(1000, 1)
    pd.DataFrame({"a": ids[i], "b": ids[j], "d": distances[i, j]}).to_csv(path, index=False)
    read("Read those as 499,500 pairs", path, table, "distances")

    rows = rng.normal(size=(50_000, 3)).round(6)
    pd.DataFrame(rows, columns=[*"xyz"]).add_prefix("s", axis=0).to_csv(path, index_label="id")
    read("Read 50,000 rows of 3 columns", path, rows, index_col=0)

    rows = rng.normal(size=(500, 4005)).round(6)
    pd.DataFrame(rows, ids[:500]).add_prefix("FNC").to_csv(path)
    read("Read 500 rows of 4,005 columns", path, rows, index_col=0)

    (each := folder / "each").mkdir()
    matrices = np.array([np.corrcoef(rng.normal(size=(200, 300))) for _ in range(40)])
    for k, matrix in enumerate(matrices):
        np.savetxt(each / f"sub-{k:02}.txt", matrix)
    read("Read 40 files of 200 × 200 from `np.savetxt`", each, matrices, sep=" ", header=None)


if __name__ == "__main__":
    warnings.simplefilter("error", mm.MDMRWarning)
    warnings.filterwarnings("ignore", ".*one triangle is empty")
    print("| Work | Time | pandas | Ratio of times | Ratio of peak memory |\n" + "| --- " * 5 + "|")
    with tempfile.TemporaryDirectory() as name:
        text_files(Path(name))
