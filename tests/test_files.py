"""A file is replaced whole or not at all, and keeps what its owner gave it."""

import errno
import os
import stat

import pytest

from manifold_mdmr._files import check_format_version, writing

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")


def write(path, content=b"new", overwrite=True):
    with writing(path, overwrite=overwrite) as stream:
        stream.write(content)


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_permissions_hold_from_the_first_byte(tmp_path, mode):
    path = tmp_path / "result.csv"
    path.touch()
    path.chmod(mode)
    with writing(path, overwrite=True) as stream:
        assert stat.S_IMODE(os.fstat(stream.fileno()).st_mode) == mode
        stream.write(b"new")
    assert (stat.S_IMODE(path.stat().st_mode), path.read_bytes()) == (mode, b"new")


@posix
def test_a_link_stays_a_link(tmp_path):
    real, link = tmp_path / "store" / "real.csv", tmp_path / "link.csv"
    real.parent.mkdir()
    link.symlink_to(real)
    write(link, b"old", overwrite=False)
    with pytest.raises(FileExistsError, match=r"link\.csv"):
        write(link, overwrite=False)
    write(link)
    assert link.is_symlink()
    assert real.read_bytes() == b"new"


@posix
def test_a_pipe_is_written_into(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(pipe)
        assert reader.read() == b"new"
    assert pipe.is_fifo()


def test_a_failure_names_the_file_and_leaves_the_old_one(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    write(path := tmp_path / ("long" * 60 + ".csv"), b"old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"long\.csv: No space left") as caught:
        write(path)
    assert caught.value.errno == errno.ENOSPC
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
    with pytest.raises(IsADirectoryError, match="is a folder"):
        write(tmp_path)


@pytest.mark.parametrize("version", [3, "2.1", None])
def test_only_known_versions_are_read(version):
    check_format_version("x.npz", "cohort", 1, 2)
    with pytest.raises(ValueError, match=f"x.npz is in cohort format {version}, .* up to 2"):
        check_format_version("x.npz", "cohort", version, 2)
