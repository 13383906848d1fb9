"""File systems, locales and memory limits that are not this machine's."""

import ctypes
import errno
import io
import os
import sys
import threading
from types import SimpleNamespace

import pytest

import voltplast as vp
from voltplast._cli import main
from voltplast.model.checks import memory


@pytest.fixture
def sim():
    net = vp.Network()
    net.add("cells", vp.AdEx())
    (sim := vp.Simulation(net)).run(1.0)
    return sim


@pytest.mark.parametrize("name", ["a" * 255, "\U0001f9e0" * 63], ids=["letters", "wide signs"])
def test_the_longest_name_is_saved_to(sim, tmp_path, name):
    sim.save(tmp_path / name)
    assert (vp.Simulation.load(tmp_path / name).time, os.listdir(tmp_path)) == (1.0, [name])


@pytest.mark.parametrize(("call", "code"), [("chmod", errno.EPERM), ("fsync", errno.EINVAL)])
def test_a_share_that_refuses_a_nicety_is_saved_to(sim, tmp_path, monkeypatch, call, code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    (path := tmp_path / "run.vp").write_text("earlier")
    monkeypatch.setattr(os, call, refuse)
    sim.save(path)
    assert vp.Simulation.load(path).time == 1.0


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_written_to_or_refused(sim, tmp_path, monkeypatch):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = threading.Thread(target=lambda: (tmp_path / "copy").write_bytes(pipe.read_bytes()), daemon=True)
    reader.start()
    sim.save(pipe)
    reader.join()
    assert vp.Simulation.load(tmp_path / "copy").time == 1.0
    monkeypatch.setattr("time.sleep", lambda _: None)
    with pytest.raises(OSError, match="nothing reads"):
        sim.save(pipe)
    assert pipe.is_fifo()


def test_redirected_output_is_utf8_in_any_locale(tmp_path, monkeypatch):
    (tmp_path / "v.csv").write_text("time (ms),v (mV)\n0,-70\n10,-70\n")
    (tmp_path / "spikes.csv").write_text("synapse,time (ms)\nαβ,5.0\n", "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252", write_through=True))
    assert main(["replay", str(tmp_path / "v.csv"), str(tmp_path / "spikes.csv")]) == 0
    assert "αβ" in written.getvalue().decode("utf-8")


@pytest.mark.parametrize(
    ("line", "folder", "name"),
    [("0::/slurm/job/step", "", "memory.max"), ("4:memory:/slurm/job/step", "memory", "memory.limit_in_bytes")],
)
def test_the_limit_of_a_parent_control_group_counts(tmp_path, monkeypatch, line, folder, name):
    (tmp_path / "proc/self").mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"3:cpu,cpuacct:/other\n{line}\n")
    (step := tmp_path / "sys/fs/cgroup" / folder / "slurm/job/step").mkdir(parents=True)
    for group, limit in [(step, "max"), (step.parent, "100000000"), (step.parent.parent, "300000000")]:
        (group / name).write_text(limit + "\n")
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    with pytest.raises(vp.TooLargeError, match=r"has 0\.1 GB"):
        (net := vp.Network()).add("cells", vp.AdEx(), n=10**6)
        vp.Simulation(net)


def test_windows_is_asked_for_its_memory(tmp_path, monkeypatch):
    class Status(ctypes.Structure):
        _fields_ = [("length", ctypes.c_uint32), ("load", ctypes.c_uint32), ("sizes", ctypes.c_uint64 * 7)]

    def fill(pointer):
        status = ctypes.cast(pointer, ctypes.POINTER(Status)).contents
        status.sizes[:2] = 8 * 2**30, 2**30
        return status.length == ctypes.sizeof(Status)

    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill)), False)
    monkeypatch.setattr(memory, "_ROOT", tmp_path)
    assert memory.machine_bytes() == 8 * 2**30
