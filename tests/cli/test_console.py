"""Output is delivered whole in any code page, or the exit status says that it was not."""

import errno
import io
import os
import subprocess
import sys

import pytest

from manifold_mdmr.cli import main
from manifold_mdmr.cli.console import Channel

TEST = ["test", "all.csv", "--formula", "group", "--geometry", "euclidean", "--format"]


class Disk(io.RawIOBase):
    """Takes a few bytes at a time, until it is full."""

    def __init__(self, room, fault=errno.ENOSPC):
        self.content, self.room, self.fault = b"", room, fault

    def writable(self):
        return True

    def write(self, data):
        if len(self.content) >= self.room:
            raise OSError(self.fault, os.strerror(self.fault))
        self.content += bytes(data[:7])
        return len(data[:7])


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"s{k},{'ab'[k % 2]},{k**0.5}\n" for k in range(12))
    (tmp_path / "all.csv").write_text(f"id,group,y\n{rows}")

    def command(arguments, output, errors):
        with monkeypatch.context() as patch:
            for name, disk in [("stdout", output), ("stderr", errors)]:
                patch.setattr(sys, name, disk and io.TextIOWrapper(disk, "ascii"))
            return main(arguments)

    return command


def test_symbols_are_spelt_plainly_and_letters_stay_distinct(run):
    assert run([*TEST, "table"], output := Disk(10**6), Disk(10**6)) == 0
    assert b"Adjusted R2" in output.content
    Channel(io.TextIOWrapper(disk := Disk(99), "cp1251"), 1).write("3 × 2 ≤ é я")
    assert disk.content.decode("cp1251") == "3 x 2 <= \\xe9 я"


@pytest.mark.parametrize("arguments", [[*TEST, "csv"], ["--help"]])
def test_a_lost_result_is_a_failure(run, arguments):
    for output in (None, Disk(50)):
        assert run(arguments, output, errors := Disk(10**6)) == 1
        assert b"Cannot write all of the result" in errors.content
    assert run(arguments, Disk(50, errno.EPIPE), Disk(10**6)) == 141


def test_lost_notes_are_a_failure_and_stay_out_of_the_result(run):
    for errors in (None, Disk(10)):
        assert run([*TEST, "csv"], output := Disk(10**6), errors) == 1
        assert output.content.startswith(b"term,")
        assert output.content.count(b"\n") == 5


def test_a_closed_stream_that_is_not_needed_does_no_harm(run):
    assert run([*TEST, "csv", "-o", "result.csv"], None, Disk(10**6)) == 0


@pytest.mark.skipif(os.name != "posix", reason="closes a descriptor of the child")
def test_a_really_closed_stream():
    command = [sys.executable, "-m", "manifold_mdmr", "--version"]
    done = subprocess.run(command, stderr=subprocess.PIPE, preexec_fn=lambda: os.close(1))
    assert done.returncode == 1
    assert b"closed" in done.stderr
