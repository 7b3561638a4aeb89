"""A digest of this package's own objects, to show that saved results still hold.

Nothing can prove that a user's Python code is unchanged, so whatever holds any has no digest.
"""

import dataclasses
import functools
import hashlib
import io
import pickle
import sys
from pathlib import Path
from types import BuiltinFunctionType, FunctionType
from typing import Any

from lofi_gym import _checks, _storage

_COVERED_PACKAGES = ("lofi_gym", "builtins", "collections", "copyreg", "numpy", "torch")
"""What our objects are made of. The digest of the release stands for their code."""


def fingerprint(*values: object) -> str | None:
    """A digest of the release and of the data in `values`, or None if they hold other code."""
    try:
        _DataPickler(written := io.BytesIO()).dump(values)
    except Exception:  # other code, or an object that does not show its state
        return None
    return hashlib.sha256(_release() + written.getvalue()).hexdigest()


class _DataPickler(pickle.Pickler):
    """Equal data give equal bytes, in any process. They are hashed, and never loaded."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.fast = True  # or the bytes would depend on which objects are shared

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, type | FunctionType | BuiltinFunctionType):
            if value.__module__.partition(".")[0] not in _COVERED_PACKAGES:
                raise pickle.PicklingError(f"{value} is a user's code")
        elif dataclasses.is_dataclass(value):  # without what it has cached so far
            return [type(value), *_checks.fields_of(type(value), value).values()]
        elif type(value) is set:
            return sorted(value)
        elif (torch := sys.modules.get("torch")) and torch.is_tensor(value):
            return [value.detach().cpu().numpy()]
        return None


@functools.cache
def _release() -> bytes:
    """A digest of this package's code, its tuned parameters and the versions of its libraries."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(repr(_storage.versions("torch")).encode())
    for path in sorted([*package.rglob("*.py"), *package.rglob("*.json")]):
        digest.update(path.read_bytes())
    return digest.digest()
