import ast
import re

import pytest
from conftest import ROOT

# A folder may import only those before it.
LAYERS = [
    "channels",
    "phy",
    "partition",
    "views",
    "policies",
    "baselines",
    "agents",
    "evaluation",
    "cli",
]
SOURCES = [
    path for name in ("lofi_gym", "agents", "baselines") for path in (ROOT / name).rglob("*.py")
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in set(SOURCES) - {ROOT / "lofi_gym" / "__init__.py"}:
        layer = next((part for part in path.relative_to(ROOT).parts if part in LAYERS), None)
        # baselines and agents are reached only through lazily imported names.
        allowed = set(LAYERS[: LAYERS.index(layer) + 1] if layer else []) - {"baselines", "agents"}
        for name in imports(path):
            top, inner = [*name.split("."), ""][:2]
            assert top not in ("agents", "baselines"), (path, name)
            assert top != "lofi_gym" or inner.startswith("_") or inner in allowed, (path, name)
            assert top not in ("torch", "stable_baselines3") or layer == "agents", (path, name)


def test_every_package_is_installed():
    listed = set(
        re.findall(r'^    "(lofi_gym[\w.]*)",$', (ROOT / "pyproject.toml").read_text(), re.M)
    )
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    assert listed == {
        name if name.startswith("lofi_gym") else f"lofi_gym.{name}" for name in folders
    }


@pytest.mark.parametrize(
    "program",
    [
        "from lofi_gym import *; solve([[1, 2]], 1.0, 'greedy'); MuMimoSchedulingEnv().reset()",
        "from lofi_gym.cli.train import main; main(['--help'])",
        "from lofi_gym.cli.evaluate import main; main(['--help'])",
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
    assert not {"torch", "matplotlib", "h5py", "distributed"} & set(done.stdout.split())
