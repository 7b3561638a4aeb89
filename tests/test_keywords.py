"""The public calls show their keywords to `help()` and to a type checker."""

import dataclasses
import pydoc
import re
import runpy
import typing

import pytest
from conftest import ROOT

import lofi_gym
from lofi_gym import agents
from lofi_gym.agents.cell.settings import CellTrainSettings
from lofi_gym.agents.partition.settings import TrainSettings
from lofi_gym.cell import settings as cell
from lofi_gym.cell.comparison.study import CellComparison
from lofi_gym.network import settings as network
from lofi_gym.partition import settings as partition
from lofi_gym.partition.comparison.settings import PartitionComparison

CORRECT = """
lofi_gym.evaluate(["random"], realizations=5, snr_db=20, users=np.int64(8), power_control_db=None)
lofi_gym.evaluate(snr_db=np.arange(0, 30, 5), channels=np.ones((3, 4, 4)), objective=min)
lofi_gym.evaluate(preset="xr", snr_db=range(3), speed_kmh=(3, 30.0), power_control_db="auto")
lofi_gym.make_policy("tuned", preset="deadlines", fit_mcs=True, load=3)
lofi_gym.MuMimoSchedulingEnv(snr_db=(10, 20), budget=4, render_mode="ansi").reset(seed=0)
lofi_gym.MuMimoSchedulingVectorEnv(2, revert=True, max_episode_steps=3).reset(seed=[1, 2])
lofi_gym.MuMimoCellEnv(preset="ftp", reward=len)
lofi_gym.MuMimoCellVectorEnv(num_envs=2, autoreset_mode="SameStep", horizon=10)
agents.MuMimoSchedulingVecEnv(2, reward="improvement")
agents.MuMimoCellVecEnv(2, preset="deadlines")
lofi_gym.MuMimoNetworkEnv(sites=19, victims=10, reward="local")
lofi_gym.parallel_env(preset="network-ftp", backhaul_delay=0).reset(seed=0)
agents.train("run", steps=1000, mix=["8x8x2"], channels=["city", "geometric"], exploration=0.1)
""".strip().splitlines()
WRONG = """
lofi_gym.evaluate(realisations=5)
lofi_gym.evaluate(users="16")
lofi_gym.make_policy("pf", fit_mcs="yes")
lofi_gym.MuMimoSchedulingEnv(horizon=10)
lofi_gym.MuMimoSchedulingVectorEnv(2, users="16")
lofi_gym.MuMimoCellEnv(users="16")
lofi_gym.MuMimoCellVectorEnv(2, horizont=10)
agents.MuMimoSchedulingVecEnv(2, budget=1.5)
agents.MuMimoCellVecEnv(2, max_episode_steps=3)
lofi_gym.parallel_env(victim=10)
agents.MuMimoNetworkVecEnv(2, sites="7")
agents.train("run", step=1000)
""".strip().splitlines()


@pytest.mark.parametrize(("file", "content"), [("STUB", "stub"), ("PAGE", "page")])
def test_the_stub_and_the_reference_are_up_to_date(file, content):
    tool = runpy.run_path(str(ROOT / "tools" / "keywords.py"))
    is_current = tool[file].read_text(encoding="utf-8") == tool[content]()
    assert is_current, "run: python tools/keywords.py"


@pytest.mark.parametrize(
    ("call", "kinds"),
    [
        (lofi_gym.evaluate, [PartitionComparison, CellComparison]),
        (lofi_gym.make_policy, [partition.Scenario, cell.Scenario, cell.Rules]),
        (agents.train, [TrainSettings, CellTrainSettings]),
        (lofi_gym.MuMimoSchedulingEnv, [partition.EnvSettings]),
        (lofi_gym.MuMimoSchedulingVectorEnv, [partition.EnvSettings]),
        (agents.MuMimoSchedulingVecEnv, [partition.EnvSettings]),
        (lofi_gym.MuMimoCellEnv, [cell.EnvSettings]),
        (lofi_gym.MuMimoCellVectorEnv, [cell.EnvSettings]),
        (agents.MuMimoCellVecEnv, [cell.EnvSettings]),
        (lofi_gym.MuMimoNetworkEnv, [network.EnvSettings]),
        (lofi_gym.MuMimoNetworkVectorEnv, [network.EnvSettings]),
        (agents.MuMimoNetworkVecEnv, [network.EnvSettings]),
    ],
)
def test_help_documents_every_keyword(call, kinds):
    shown = pydoc.plain(pydoc.render_doc(call))
    for kind in kinds:
        for field in dataclasses.fields(kind):
            assert f" {field.name}: " in shown, field.name
    assert "antennas of the base station" in shown
    typing.get_type_hints(call if call.__name__.islower() else call.__init__)


def test_mypy_reports_a_users_wrong_keywords_and_no_others(python, tmp_path):
    pytest.importorskip("mypy")
    lines = ["import numpy as np", "import lofi_gym", "from lofi_gym import agents"]
    lines += CORRECT + WRONG
    (tmp_path / "mine.py").write_text("\n".join(lines))
    # These libraries take no part in the keywords, and would take a minute to read.
    skipped = "torch stable_baselines3 numba matplotlib pandas scipy IPython jax distributed h5py"
    modules = ",".join(f"{name}.*" for name in skipped.split())
    (tmp_path / "mypy.ini").write_text(
        f"[mypy]\n[mypy-{modules}]\nfollow_imports = skip\nfollow_imports_for_stubs = true\n"
    )
    report = python("-m", "mypy", "mine.py").stdout
    reported = {lines[int(n) - 1] for n in re.findall(r"^mine.py:(\d+): error", report, re.M)}
    assert reported == set(WRONG), report
    assert 'did you mean "realizations"' in report
