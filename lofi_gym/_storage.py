"""Atomic writes and versioned JSON, shared by everything that users store."""

import json
import os
import platform
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from lofi_gym._version import __version__

_MAX_JSON_BYTES = 256 * 2**20
_PARTIAL = ".partial"
LOCK = ".lock"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is whole and on disk."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{_PARTIAL}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:  # it names the scratch file, or none at all
        cause = f"cannot write {path}: {error.strerror or error}"
        raise (OSError(error.errno, cause) if error.errno else OSError(cause)) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def is_vacant(folder: Path) -> bool:
    """Whether `folder` is absent, or holds only a lock and what a killed `atomic` left behind."""
    if not folder.exists():
        return True
    return folder.is_dir() and all(
        entry.name.endswith((_PARTIAL, LOCK)) for entry in folder.iterdir()
    )


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps(content, indent=1, allow_nan=False) + "\n")


def check_version(found: object, newest: int, path: Path) -> None:
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise ValueError(f"{path} is damaged or not ours: its format_version is {found!r}")
    if found > newest:
        raise ValueError(
            f"{path} has format_version {found}, and this release reads up to {newest}; "
            "upgrade lofi-gym"
        )


def read_json(path: Path, newest: int) -> dict[str, Any]:
    """Read a JSON object whose `format_version` is at most `newest`."""
    if not path.is_file():
        raise ValueError(f"{path} does not exist")
    if path.stat().st_size > _MAX_JSON_BYTES:
        raise ValueError(f"{path} is larger than the limit of {_MAX_JSON_BYTES >> 20} MiB")
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is damaged: it is not valid JSON ({error})") from None
    if not isinstance(content, dict):
        raise ValueError(f"{path} is damaged: it holds no JSON object")
    check_version(content.get("format_version"), newest, path)
    return content


def versions(*more: str) -> dict[str, str]:
    """The versions that a stored result or run was made with."""
    found = {
        name: metadata.version(name) for name in ("numpy", "scipy", "numba", "gymnasium", *more)
    }
    return {"lofi-gym": __version__, "python": platform.python_version(), **found}
