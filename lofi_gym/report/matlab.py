"""The results as a MAT file."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from lofi_gym import _storage
from lofi_gym.report import tables
from lofi_gym.report.formats import flattened
from lofi_gym.report.record import Record

_LARGEST_BYTES = 2**30  # a variable of a version 5 file holds 2 GiB at most


def write(record: Record, path: Path, format_version: int) -> None:
    """`rows` and `summary` are structs of columns, which `struct2table` takes. Null is NaN."""
    import scipy.io

    content = {
        "format_version": format_version,
        "rows": _columns(record.rows),
        "summary": _columns(record.summary),
        "schedulers": _texts(record.schedulers),
        "notes": _texts(tables.notes(record)),
        "config": json.dumps(record.config),
    }
    if 0 < sum(array.nbytes for array in record.per_channel.values()) < _LARGEST_BYTES:
        content["per_channel"] = record.per_channel
    with _storage.atomic(path) as scratch, scratch.open("wb") as file:
        scipy.io.savemat(file, content, long_field_names=True, oned_as="column")


def _texts(values: list[Any]) -> np.ndarray:
    return np.array([value or "" for value in values], object).reshape(-1, 1)


def _columns(entries: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    flat = [flattened(entry) for entry in entries]
    columns = {field: [line[field] for line in flat] for field in (flat[0] if flat else ())}
    return {
        field: _texts(values)
        if any(isinstance(v, str) for v in values)
        else np.array(values, float)
        for field, values in columns.items()
    }
