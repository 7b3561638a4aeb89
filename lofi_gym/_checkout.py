"""`agents/` and `baselines/` install inside this package, and in a checkout stand beside it.

There they are found under both names, and `agents.X` is the very module `lofi_gym.agents.X`.
"""

import importlib.util
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

_PACKAGE = Path(__file__).parent
_NAMES = ("lofi_gym.agents", "lofi_gym.baselines")


class Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name in _NAMES and not (_PACKAGE / "baselines").is_dir():
            return PathFinder.find_spec(name, [str(_PACKAGE.parent)])
        # Our two `__init__.py` put the real package in their place. A researcher's does not.
        top = name.partition(".")[0]
        if f"lofi_gym.{top}" in _NAMES and getattr(sys.modules.get(top), "__name__", "") in _NAMES:
            return importlib.util.find_spec(f"lofi_gym.{name}") and ModuleSpec(name, self)
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(f"lofi_gym.{module.__name__}")

    def get_code(self, name: str) -> Any:
        """For `python -m`."""
        spec: Any = importlib.util.find_spec(f"lofi_gym.{name}")
        return spec.loader.get_code(spec.name)
