"""Every form of a response gives the same numbers, with each sample's own participant."""

import io
import pickle
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy.spatial.distance import pdist, squareform

import manifold_mdmr as mm

pytestmark = pytest.mark.filterwarnings("ignore::manifold_mdmr.MDMRWarning")

read = mm.io.read_study
IDS = [f"sub-{40000 + k:07d}" for k in range(6)]
REGIONS = ["L Aud", "R Aud", "Front-DMN", "L-Par"]
SERIES = np.random.default_rng(0).normal(size=(6, 30, 4))
MATRICES = np.array([np.corrcoef(series.T) for series in SERIES])
POINTS = SERIES[:, 0, :3]
DISTANCES = squareform(pdist(POINTS))
ORDER = [4, 2, 0, 5, 1, 3]


@pytest.fixture(autouse=True)
def people(tmp_path, monkeypatch):
    """Shuffled, with ids spelt another way, and an extra row that has a word for its age."""
    monkeypatch.chdir(tmp_path)
    Path("scans").mkdir()
    rows = "".join(f"{40000 + k},{20 + k}\n" for k in ORDER)
    Path("people.csv").write_text(f"Subject ID,age\n{rows}50000,withdrew\n")
    Path("ordered.csv").write_text("age\n20\n21\n22\n23\n24\n25\n")


def check(study, expected=MATRICES, regions=None):
    np.testing.assert_allclose(study.points, expected, rtol=0, atol=1e-14)
    assert study.participants.age.tolist() == [20, 21, 22, 23, 24, 25]
    if regions:
        assert study.regions.region.tolist() == regions


def save_v73(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if isinstance(value, list):  # a cell array of char
                cells = [
                    file.create_dataset(f"#refs#/{text}", data=np.uint16([[ord(c)] for c in text]))
                    for text in value
                ]
                for cell in cells:
                    cell.attrs["MATLAB_class"] = np.bytes_("char")
                file.create_dataset(name, data=[[cell.ref for cell in cells]], dtype=h5py.ref_dtype)
            else:
                file[name] = value.T


def test_stacks():
    last, cells = np.moveaxis(MATRICES, 0, -1), np.empty(6, object)
    cells[:] = list(MATRICES)
    np.savez("first.npz", fc=MATRICES, ids=IDS, regions=REGIONS, age=np.zeros(6))
    scipy.io.savemat(
        "last.mat", {"fc": last, "subjects": np.array(IDS, object)}, do_compression=True
    )
    scipy.io.savemat("struct.mat", {"data": {"fc": cells, "id": np.arange(40000.0, 40006)}})
    save_v73("new.mat", fc=last, subject_ids=IDS)
    mm.connectivity.Cohort(MATRICES, pd.DataFrame(index=IDS), REGIONS).save("cohort.npz")
    for name in ("first.npz", "last.mat", "struct.mat", "new.mat", "cohort.npz"):
        check(read(name, "people.csv"), regions=REGIONS if name.endswith("npz") else None)
    np.save("last.npy", last)
    study = read("last.npy", "ordered.csv")
    check(study)
    assert study.matching == "by position"
    assert "by position" in study.notes[0]


def test_a_stack_asks_when_in_doubt():
    np.savez("two.npz", pearson=MATRICES, partial=2 * MATRICES)
    with pytest.raises(ValueError, match="'pearson', 'partial' could each be meant"):
        read("two.npz")
    check(read("two.npz", "ordered.csv", variable="partial"), 2 * MATRICES)
    np.save("square.npy", SERIES[:, :6, 0])
    with pytest.raises(ValueError, match="first axis or its last"):
        read("square.npy", "ordered.csv")
    check(read("square.npy", "ordered.csv", sample_axis="last"), SERIES[:, :6, 0].T)
    np.save("cube.npy", np.moveaxis(MATRICES[:4], 0, -1))
    np.testing.assert_array_equal(read("cube.npy").points, MATRICES[:4])


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    np.save("objects.npy", np.array([Trap()]))
    np.savez("ids.npz", fc=MATRICES, ids=np.array([Trap()] * 6))
    for name in ("plain.npy", "plain.pkl", "plain.mat"):
        Path(name).write_bytes(pickle.dumps(Trap()))
    for name in ("objects.npy", "ids.npz", "plain.npy", "plain.pkl", "plain.mat"):
        with pytest.raises(ValueError, match=f"{name}: "):
            read(name)
    assert not Path("unpickled").exists()


def test_sizes_are_checked_before_reading():
    header = io.BytesIO()
    claim = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 1000, 1000)}
    np.lib.format.write_array_header_1_0(header, claim)
    Path("claims.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile("claims.npz", "w") as archive:
        archive.writestr("x.npy", header.getvalue())
    with h5py.File("claims.mat", "w") as file:
        file.create_dataset("x", claim["shape"], float, compression="gzip")
    for name in ("claims.npy", "claims.npz", "claims.mat"):
        with pytest.raises(ValueError, match=r"8\.0 TB of memory, and the limit is 4\.0 GB"):
            read(name)
    scipy.io.savemat("nested.mat", {"s": {"x": np.zeros((1000, 1000))}}, do_compression=True)
    with pytest.raises(ValueError, match=r"once expanded.*8\.0 MB"):
        read("nested.mat", max_bytes=1e6)


def frame(k, order=slice(None)):
    return pd.DataFrame(MATRICES[k], REGIONS, REGIONS).iloc[order, order]


WRITERS = {
    "plain": lambda k, name: np.savetxt(f"{name}.txt", MATRICES[k]),
    "npy": lambda k, name: np.save(name, MATRICES[k]),
    "pandas' numbers": lambda k, name: pd.DataFrame(MATRICES[k]).to_csv(f"{name}.csv"),
    "pandas' header": lambda k, name: pd.DataFrame(MATRICES[k]).to_csv(f"{name}.csv", index=False),
    "labelled, reordered": lambda k, name: frame(k, np.roll(range(4), k)).to_csv(
        f"{name}.tsv", sep="\t"
    ),
    "labelled, header only": lambda k, name: frame(k, np.roll(range(4), k)).to_csv(
        f"{name}.csv", index=False
    ),
    "labelled, columns apart": lambda k, name: frame(k).iloc[:, ::-1].to_csv(f"{name}.csv"),
    "labelled, as by R": lambda k, name: frame(k).to_csv(
        f"{name}.csv", sep=";", decimal=",", index_label=False
    ),
    "series": lambda k, name: np.savetxt(f"{name}.txt", SERIES[k]),
    "labelled series": lambda k, name: (
        pd.DataFrame(SERIES[k], columns=REGIONS).iloc[:, np.roll(range(4), k)].to_csv(f"{name}.csv")
    ),
    "labelled series across": lambda k, name: pd.DataFrame(SERIES[k].T, REGIONS).to_csv(
        f"{name}.csv", header=False
    ),
    "series with a clock": lambda k, name: np.savetxt(
        f"{name}.txt", np.c_[2 * np.arange(30), SERIES[k]]
    ),
}


@pytest.mark.parametrize("form", WRITERS)
def test_folders(form):
    for k, label in enumerate(IDS):
        WRITERS[form](k, f"scans/{label}_task-rest_relmat")
    Path("scans/README.txt").write_text("Ask before use")
    for source in ("scans", "scans/sub-*", sorted(Path("scans").glob("sub-*"), reverse=True)):
        check(read(source, "people.csv"), regions=REGIONS if "labelled" in form else None)


def test_faults_in_a_folder_name_the_file():
    for k, label in enumerate(IDS):
        frame(k).to_csv(f"scans/corr_{label[4:]}_z.csv")
    check(read("scans", "people.csv"))
    frame(2).rename(index={"L Aud": "Aud"}, columns={"L Aud": "Aud"}).to_csv(
        "scans/corr_0040002_z.csv"
    )
    with pytest.raises(ValueError, match=r"'corr_0040002_z' and .* check 'Aud', 'L Aud'"):
        read("scans")
    frame(2).round(9).replace(1.0, "one").to_csv("scans/corr_0040002_z.csv")
    with pytest.raises(
        ValueError, match=r"corr_0040002_z\.csv: line 2, column 'L Aud': 'one' is no"
    ):
        read("scans")


def test_time_series_ask_which_axis_is_time():
    for label, series in zip(IDS, SERIES, strict=True):
        np.savetxt(f"scans/{label}.txt", series.T)
    with pytest.raises(ValueError, match="frames='columns'"):
        read("scans")
    check(read("scans", "people.csv", frames="columns"))
    check(read("scans", "people.csv", kind="points"), SERIES.swapaxes(1, 2))


def test_repeated_scans_find_their_person_or_their_visit():
    for k in range(6):
        Path(folder := f"scans/sub-0{k // 2}/ses-{k % 2}/func").mkdir(parents=True)
        np.save(f"{folder}/sub-0{k // 2}_ses-{k % 2}_relmat", MATRICES[k])
    Path("persons.csv").write_text("participant_id,age\n2,22\n0,20\n1,21\n")
    study = read("scans", "persons.csv")
    assert study.participants.age.tolist() == [20, 20, 21, 21, 22, 22]
    assert study.participants.ses.tolist() == list("010101")
    assert "clusters='sub'" in study.notes[0]
    rows = "".join(f"sub-0{k // 2},ses-{k % 2},{20 + k}\n" for k in ORDER)
    Path("visits.csv").write_text(f"participant_id,session_id,age\n{rows}")
    check(read("scans", "visits.csv"))
    np.save(f"{folder}/sub-02_ses-1_timeseries", SERIES[0])
    with pytest.raises(ValueError, match="belong to one sample"):
        read("scans")


def test_connections_and_fisher_z():
    pairs = [(1, 0), (0, 2), (3, 0), (1, 2), (3, 1), (2, 3)]
    table = pd.DataFrame({f"{REGIONS[i]}-{REGIONS[j]}": MATRICES[:, i, j] for i, j in pairs})
    expected = MATRICES[:, [1, 0, 2, 3]][:, :, [1, 0, 2, 3]]
    table.assign(id=IDS, age=range(20, 26)).to_csv("fc.csv")
    check(read("fc.csv"), expected, [REGIONS[k] for k in (1, 0, 2, 3)])
    np.arctanh(table).assign(id=IDS).to_csv("z.csv", index=False)
    check(read("z.csv", "people.csv", fisher_z=True), expected)
    np.save("z.npy", np.arctanh(MATRICES * (1 - np.eye(4))))
    check(read("z.npy", "ordered.csv", fisher_z=True))
    with pytest.raises(ValueError, match="Fisher z"):
        mm.pairwise_distances(read("z.npy"), "spd-affine")


def test_tables_of_points():
    table = pd.DataFrame(POINTS, IDS, ["x-1", "y-1", "z-1"])
    table.to_csv("unnamed.csv")
    table.to_csv("bare.csv", header=False)
    table.reset_index(names="Proband").to_csv("numbered.csv")
    table.set_axis(range(40000, 40006)).to_excel("book.xlsx", index_label="subject")
    for name in ("unnamed.csv", "bare.csv", "numbered.csv", "book.xlsx"):
        check(read(name, "people.csv"), POINTS)
    pd.DataFrame(POINTS).to_csv("pandas.csv")
    np.savetxt("plain.txt", POINTS)
    for name in ("pandas.csv", "plain.txt"):
        check(read(name, "ordered.csv"), POINTS)


def test_no_id_or_predictor_becomes_a_coordinate():
    table = pd.DataFrame(POINTS, range(40000, 40006), list("xyz"))
    table.to_csv("animals.csv", index_label="animal")
    with pytest.raises(ValueError, match="'animal' looks like ids"):
        read("animals.csv")
    table.assign(age=range(20, 26)).to_csv("both.csv", index_label="id")
    with pytest.raises(ValueError, match="'age' is among the participants' columns too"):
        read("both.csv", "people.csv")
    check(read("both.csv", columns="[xyz]"), POINTS)
    table.mask(table == POINTS[2, 1]).to_csv("gap.csv")
    with pytest.raises(ValueError, match="line 4 has no value in the column 'y'"):
        read("gap.csv")


def test_distance_matrices():
    numbers = list(range(40000, 40006))
    table = pd.DataFrame(DISTANCES, IDS, IDS)
    table.iloc[:, ORDER].to_csv("reordered.csv")
    table.where(np.tri(6, dtype=bool)).to_csv("lower.csv")
    table.assign(id=IDS).to_csv("labels last.csv", index=False)
    table.assign(Remarks="checked").to_csv("remarks.csv")
    table.to_csv("header.csv", index=False)
    pd.DataFrame(DISTANCES, numbers, numbers).to_csv("numbers.csv", index_label="Distance")
    pd.DataFrame(DISTANCES, numbers, numbers).to_csv("numbers above.csv", index=False)
    pd.DataFrame(DISTANCES, numbers, [f"X{k}" for k in numbers]).to_csv("r.csv", index_label=False)
    for path in {*Path().glob("*.csv")} - {Path("people.csv"), Path("ordered.csv")}:
        check(read(path, "people.csv", kind="distances"), DISTANCES)
    np.save("condensed.npy", pdist(POINTS))
    check(read("condensed.npy", "ordered.csv", kind="distances"), DISTANCES)
    table.iloc[:5].to_csv("short.csv")
    with pytest.raises(ValueError, match=r"5 rows and 6 columns\. Check 'sub-0040005'"):
        read("short.csv", kind="distances")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,age\n" + "".join(f"{k},1\n" for k in range(6)), "no row for 'sub-0040000'"),
        ("Proband,age\n" + "".join(f"P{k},1\n" for k in range(6)), "no row for 'sub-0040000'"),
        (
            "id,age\n" + "".join(f"{40000 + k % 6},1\n" for k in range(7)),
            "'40000' is there 2 times",
        ),
        ("id,age\n040000,1\n" + "".join(f"{40000 + k},1\n" for k in range(6)), "unclear which"),
        (
            "id,subject\n" + "".join(f"{40000 + k},{40005 - k}\n" for k in range(6)),
            "in different orders",
        ),
    ],
)
def test_ids_on_both_sides_never_go_by_position(table, message):
    np.savez("fc.npz", fc=MATRICES, ids=IDS)
    Path("table.csv").write_text(table)
    with pytest.raises(ValueError, match=f"table.csv: .*{message}"):
        read("fc.npz", "table.csv")


def test_regions_are_matched_by_name():
    np.savez("fc.npz", fc=MATRICES, regions=REGIONS)
    pd.DataFrame({"Region": REGIONS, "Network": list("aabc")})[::-1].to_csv(
        "atlas.csv", index=False
    )
    assert read("fc.npz", regions="atlas.csv").to_cohort().regions.network.tolist() == list("aabc")


@pytest.mark.parametrize("codes", [[2001, 2002, 2101, 2102], [1, 2, 3, 4], [1.0, 2.0, 3.0, 4.0]])
def test_numbers_as_labels_are_no_frame(codes):
    for label, series in zip(IDS, SERIES, strict=True):
        pd.DataFrame(series, columns=codes).to_csv(f"scans/{label}.csv", index=False)
    check(read("scans", "people.csv"))
    for label, series in zip(IDS, SERIES, strict=True):
        pd.DataFrame(series.T, codes).to_csv(f"scans/{label}.csv", header=False)
    check(read("scans", "people.csv", frames="columns"))


def test_counters_are_no_data_and_the_subiculum_is():
    for label, series in zip(IDS, SERIES, strict=True):
        table = pd.DataFrame(series, columns=["Sub", "CA1", "CA3", "DG"])
        table.assign(frame=np.arange(30) ** 2).to_csv(f"scans/{label}.csv", index=False)
    check(read("scans", "people.csv"), regions=["Sub", "CA1", "CA3", "DG"])
    for label, series in zip(IDS, SERIES, strict=True):
        pd.DataFrame(series[:5, :2], range(1, 6)).to_csv(
            f"scans/{label}.csv", index_label="landmark"
        )
    check(read("scans", "people.csv", kind="points"), SERIES[:, :5, :2])
    wide = pd.DataFrame(SERIES[:, :3, :2].reshape(6, 6), IDS, ["x1", "y1", "x2", "y2", "x3", "y3"])
    wide.sort_index(axis=1).to_csv("wide.csv")
    check(read("wide.csv", "people.csv", kind="points"), SERIES[:, :3, :2])
    pd.DataFrame(POINTS, columns=[400, 410, 420]).to_csv("spectra.csv", index=False)
    check(read("spectra.csv", "ordered.csv"), POINTS)


def test_a_row_counter_is_not_taken_for_the_ids():
    np.savez("fc.npz", fc=MATRICES, ids=[f"sub-0{k}" for k in range(6)])
    rows = "".join(f"{row},sub-0{k},{20 + k}\n" for row, k in enumerate(ORDER))
    Path("table.csv").write_text(f"record_id,participant_id,age\n{rows}")
    check(read("fc.npz", "table.csv"))
    Path("table.csv").write_text(f"record_id,participant_id,age\n{rows.replace('-03', '-O3')}")
    with pytest.raises(ValueError, match="'participant_id' has no row for 'sub-03'"):
        read("fc.npz", "table.csv")
    Path("table.csv").write_text(f"No,Mouse,age\n{rows.replace('sub-0', '')}")
    with pytest.raises(ValueError, match="'No', 'Mouse' all hold"):
        read("fc.npz", "table.csv")
    pd.DataFrame(DISTANCES).to_csv("numbered.csv")
    Path("table.csv").write_text(f"No,id,age\n{rows.replace('sub-0', '')}")
    with pytest.raises(ValueError, match="may be ids or only row numbers"):
        read("numbered.csv", "table.csv", kind="distances")
    check(read("numbered.csv", "table.csv", kind="distances", id_column="id"), DISTANCES)


def test_ids_under_any_name_are_used():
    scipy.io.savemat("fc.mat", {"fc": MATRICES, "names": np.array(IDS, object)})
    Path("table.csv").write_text("age,RID\n" + "".join(f"{20 + k}.0,{40000 + k}\n" for k in ORDER))
    check(read("fc.mat", "table.csv"))


def test_unlabelled_distances_keep_every_sample():
    distances = squareform(pdist(np.random.default_rng(1).normal(size=(60, 2))))
    for shown in (~np.eye(60, dtype=bool), np.tri(60, dtype=bool)):
        pd.DataFrame(distances).where(shown).to_csv("d.csv", header=False, index=False)
        np.testing.assert_array_equal(read("d.csv", kind="distances").points, distances)


def test_matlab_files_with_names_or_gaps():
    for k, label in enumerate(IDS):
        matrix = frame(k, np.roll(range(4), k))
        scipy.io.savemat(
            f"scans/{label}.mat", {"Z": matrix.values, "roi_names": matrix.index.to_numpy(object)}
        )
    check(read("scans", "people.csv"), regions=REGIONS)
    cells = np.empty(3, object)
    cells[:] = [MATRICES[0], np.nan, MATRICES[1]]
    scipy.io.savemat("gap.mat", {"c": cells})
    with pytest.raises(ValueError, match="entry 2 of 'c' is nan"):
        read("gap.mat")


def test_a_long_table_and_two_sheets():
    with pd.ExcelWriter("book.xlsx") as book:
        table = pd.DataFrame(POINTS, ["a", "a", "b", "b", "c", "c"], list("xyz"))
        table.to_excel(book, sheet_name="points", index_label="subject")
        pd.DataFrame({"subject": list("cab"), "age": [3, 1, 2]}).to_excel(book, sheet_name="people")
    study = read("book.xlsx", "book.xlsx", sheet="points", participants_sheet="people")
    assert study.participants.age.tolist() == [1, 1, 2, 2, 3, 3]
    assert "clusters='subject'" in study.notes[0]
