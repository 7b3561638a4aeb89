import ast
import re

import pytest
from conftest import ROOT

# A folder may import only those in the layers before its own.
LAYERS = [
    "channels",
    "phy",
    "views",
    "policies",
    "report",
    "evaluation",
    "partition cell",
    "network",
    "suite",
    "baselines",
    "agents",
    "cli",
]
DEPTH = {folder: depth for depth, layer in enumerate(LAYERS) for folder in layer.split()}
SOURCES = list((ROOT / "lofi_gym").rglob("*.py"))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in set(SOURCES) - {ROOT / "lofi_gym" / "__init__.py"}:
        layer = next((part for part in path.relative_to(ROOT).parts if part in DEPTH), None)
        allowed = {layer} | {other for other in DEPTH if DEPTH[other] < DEPTH.get(layer, 0)}
        if layer == "network":
            allowed.remove("partition")
        if layer == "cli":  # it reaches problems and agents only through lazily imported names
            allowed -= {"partition", "cell", "network", "baselines", "agents"}
        for name in imports(path):
            top, inner = [*name.split("."), ""][:2]
            assert top != "lofi_gym" or inner.startswith("_") or inner in allowed, (path, name)
            assert top not in ("torch", "stable_baselines3") or layer == "agents", (path, name)


def test_every_folder_is_a_package_of_at_most_15_modules():
    for folder in {path.parent for path in SOURCES}:
        assert (folder / "__init__.py").exists(), folder  # or it would not be installed
        assert len(list(folder.glob("*.py"))) <= 15, folder


@pytest.mark.parametrize(
    "program",
    [
        "from lofi_gym import *; solve([[1, 2]], 1.0, 'greedy'); MuMimoSchedulingEnv().reset()",
        "from lofi_gym.cli.train import main; main(['--help'])",
        "from lofi_gym.cli.evaluate import main; main(['--help'])",
        "from lofi_gym.cli.benchmark import main; main(['--list'])",
    ],
)
def test_nothing_heavy_is_imported_unasked(python, tmp_path, program):
    for own in "agents", "baselines":  # a researcher's folders of the same names
        (tmp_path / own).mkdir()
        (tmp_path / own / "__init__.py").write_text("raise ImportError")
    done = python(
        "-c", f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {program}"
    )
    assert done.returncode == 0, done.stderr
    modules = set(done.stdout.splitlines()[-1].split())
    assert "numpy" in modules
    assert not {"torch", "matplotlib", "h5py", "distributed", "pandas"} & modules


def test_the_contributors_map_has_every_folder_in_the_order_of_the_imports():
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    assert re.findall(r"^\| `(?:lofi_gym/)?(\w+)/` \|", page, re.M) == list(DEPTH)
    for name in re.findall(r"`((?:lofi_gym|agents|baselines|tests)/[\w/.]+)`", page):
        assert (ROOT / name).exists(), name


def test_kernels_run_as_plain_python(python, monkeypatch):
    program = """
import numpy as np, lofi_gym
h = lofi_gym.load_channels("geometric").sample(np.random.default_rng(0), 1, 6, 6, subcarriers=2)
for name in "exact", "tabu:3", "css", "guided+:3", "anneal:5":
    print(lofi_gym.solve(h, 0.01, name, seed=0, wideband=True).sinr.min())
print(lofi_gym.ber(h, lofi_gym.beaches(h, 0.01), [0, 1] * 3, 0.1, symbols=40, seed=0).mean())
print(lofi_gym.MuMimoSchedulingEnv(channels="geometric").reset(seed=0)[1]["min_sinr_db"])
env = lofi_gym.MuMimoCellEnv(preset="downlink", antennas=8, users=6, load=200, channels="geometric")
env.reset(seed=0)
print(env.step(np.zeros(6))[4]["achieved_sinr"].sum())
"""
    compiled = python("-c", program)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    plain = python("-c", program)
    assert plain.returncode == 0, plain.stderr
    assert list(map(float, plain.stdout.split())) == pytest.approx(
        list(map(float, compiled.stdout.split())), rel=1e-4
    )


def test_a_researchers_package_named_agents_stays_theirs(python, tmp_path):
    (tmp_path / "agents").mkdir()
    (tmp_path / "agents" / "__init__.py").touch()
    (tmp_path / "agents" / "settings.py").write_text("MINE = True")
    done = python("-c", "import lofi_gym.agents; from agents.settings import MINE")
    assert done.returncode == 0, done.stderr
