"""The limits of a container and of a SLURM job."""

import os

import pytest

from lofi_gym import _machine


@pytest.fixture(autouse=True)
def no_limits(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)
    monkeypatch.setattr(_machine, "_MEMBERSHIP", tmp_path / "cgroup")
    monkeypatch.setattr(_machine, "_CGROUPS", tmp_path)
    monkeypatch.setattr("joblib.cpu_count", lambda only_physical_cores: 64)


def test_slurm_limits_the_cores_and_the_memory(monkeypatch):
    assert _machine.cores() == 64
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "8")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "10")
    assert (_machine.cores(), _machine.memory_bytes()) == (8, 80 * 2**20)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "50")
    assert (_machine.cores(), _machine.memory_bytes()) == (4, 50 * 2**20)


@pytest.mark.parametrize(
    ("line", "folder", "name"),
    [("0::/job/step", "", "memory.max"), ("4:memory:/job/step", "memory", "memory.limit_in_bytes")],
)
def test_the_limit_of_an_enclosing_cgroup_counts(tmp_path, line, folder, name):
    (tmp_path / "cgroup").write_text(f"{line}\n")
    step = tmp_path / folder / "job" / "step"
    step.mkdir(parents=True)
    (step / name).write_text("max\n")
    (step.parent / name).write_text("123456\n")
    assert _machine.memory_bytes() == 123456
