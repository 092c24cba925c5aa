"""MATLAB files open whatever lies beside the data, in the classic format and in version 7.3."""

import io
import struct

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import manifold_mdmr as mm

pytestmark = pytest.mark.filterwarnings("ignore::manifold_mdmr.MDMRWarning")

MATRICES = np.array([np.corrcoef(x) for x in np.random.default_rng(0).normal(size=(6, 4, 20))])
IDS = [f"p{k}" for k in range(6)]
HANDLE = np.array([[0xDD000000], [2], [1], [1], [1], [1]], "uint32")


class Opaque(str):
    """An object of the MATLAB class of this name."""


def cells(items, shape=(-1, 1)):
    return np.fromiter(items, object).reshape(shape)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def classic_bytes(**variables):
    scipy.io.savemat(stream := io.BytesIO(), variables, do_compression=len(variables) > 1)
    return stream.getvalue()


def save_classic(path, **variables):
    objects = {name: v for name, v in variables.items() if isinstance(v, Opaque)}
    content = classic_bytes(**{name: v for name, v in variables.items() if name not in objects})
    for name, kind in objects.items():
        texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
        flags = element(6, struct.pack("<II", 17, 0))
        content += element(14, flags + texts + classic_bytes(x=HANDLE)[128:])
    path.write_bytes(content)


def store(group, name, value):
    marks = {}
    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for field, content in value.items():
            store(item, field, content)
    elif scipy.sparse.issparse(value):
        item, kind, marks = group.create_group(name), "double", {"MATLAB_sparse": value.shape[0]}
        item.update(data=value.data, ir=value.indices.astype("u8"), jc=value.indptr.astype("u8"))
    else:
        if isinstance(value, Opaque):
            value, kind, marks = HANDLE, value, {"MATLAB_object_decode": 3}
        elif isinstance(value, str):
            value, kind = np.uint16([list(map(ord, value))]), "char"
        elif not value.size:
            value, kind, marks = np.zeros(2, "u8"), "double", {"MATLAB_empty": 1}
        elif value.dtype == object:
            pool = group.file.require_group("#refs#")
            refs = [store(pool, f"{name}.{k}", cell).ref for k, cell in enumerate(value.flat)]
            value, kind = np.array(refs, h5py.ref_dtype).reshape(value.shape), "cell"
        else:
            kind = "double"
        item = group.create_dataset(name, data=value.T)
    item.attrs.update(marks, MATLAB_class=np.bytes_(str(kind)))
    return item


def save_hdf5(path, **variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)


@pytest.fixture(params=[save_classic, save_hdf5])
def read(request, tmp_path):
    def save_and_read(variable=None, **variables):
        request.param(tmp_path / "all.mat", **variables)
        return mm.io.read_study(tmp_path / "all.mat", variable=variable)

    return save_and_read


def test_the_data_are_found_among_other_things(read):
    study = read(
        fc=np.moveaxis(MATRICES, 0, -1),
        ids=cells(IDS),
        people=Opaque("table"),
        made=Opaque("datetime"),
        roi_names=np.empty((0, 0)),
        settings={"tr": np.array([[2.0]]), "by": "me", "log": cells([{"step": "a"}, {"at": "b"}])},
    )
    np.testing.assert_array_equal(study.points, MATRICES)
    assert study.participants.index.tolist() == IDS
    assert all(name in study.notes[0] for name in ("'people'", "'made'"))


def test_objects_that_are_needed_say_how_to_convert_them(read):
    (note,) = read(fc=cells(MATRICES), subjects=Opaque("string")).notes
    assert "'subjects'" in note
    assert "cellstr" in note
    with pytest.raises(ValueError, match=r"'results' is a string, a table.*table2array"):
        read(results=Opaque("table"), title="my study")


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_matrix])
def test_cells_of_matrices_and_of_structs(read, form):
    np.testing.assert_array_equal(read(fc=cells(map(form, MATRICES))).points, MATRICES)
    people = cells(
        {"id": who, "rest": {"fc": form(m)}} for who, m in zip(IDS, MATRICES, strict=True)
    )
    study = read(people=people)
    np.testing.assert_array_equal(study.points, MATRICES)
    assert study.participants.index.tolist() == IDS


@pytest.mark.parametrize(
    "grid",
    [
        cells(MATRICES, (3, 2)),
        cells(({"fc": m} for m in MATRICES), (3, 2)),
        cells(map(cells, MATRICES.reshape(3, 2, 4, 4))),
    ],
    ids=["cells", "structs", "nested"],
)
def test_subjects_by_sessions_are_no_list(read, grid):
    with pytest.raises(ValueError, match="3 × 2 cell array"):
        read(fc=grid)
    assert len(read("mean", fc=grid, mean=cells(MATRICES[:3])).points) == 3


def test_sessions_in_one_column_find_their_people(read):
    study = read(fc=cells(MATRICES), ids=cells(IDS[:3] * 2))
    assert study.participants["id"].tolist() == IDS[:3] * 2
    assert "clusters='id'" in study.notes[0]


def test_no_other_file_is_opened(tmp_path):
    save_hdf5(tmp_path / "other.mat", fc=MATRICES)
    with h5py.File(tmp_path / "all.mat", "w") as file:
        file["fc"] = h5py.ExternalLink(tmp_path / "other.mat", "fc")
    with pytest.raises(ValueError, match="no array of numbers"):
        mm.io.read_study(tmp_path / "all.mat")


def test_sparse_matrices_of_scipy_count_at_their_full_size(tmp_path):
    for who, matrix in zip(IDS, MATRICES, strict=True):
        scipy.sparse.save_npz(tmp_path / who, scipy.sparse.csr_matrix(matrix))
    np.testing.assert_array_equal(mm.io.read_study(tmp_path).points, MATRICES)
    huge = scipy.sparse.eye(10**5, format="csc")
    scipy.sparse.save_npz(tmp_path / "huge.npz", huge)
    save_classic(tmp_path / "huge.mat", fc=huge)
    for name in ("huge.npz", "huge.mat"):
        with pytest.raises(ValueError, match=r"80\.0 GB of memory"):
            mm.io.read_study(tmp_path / name)
