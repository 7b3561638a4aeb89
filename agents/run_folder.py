"""A run folder: JSON and safetensors only, so loading runs no code from it.

    config.json        format_version, command, settings, versions, and resumed_by if it was
    best.safetensors   the weights that did best in validation
    last.safetensors   the latest weights and Adam's state, to resume from

Each checkpoint is one file, replaced atomically, with its progress and checksum in its metadata.
"""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import safetensors
import safetensors.torch
import torch
from torch import Tensor, nn

from lofi_gym import _checks, _plugins, _storage

from .settings import TrainSettings

FORMAT_VERSION = 1
CONFIG, BEST, LAST = "config.json", "best.safetensors", "last.safetensors"
_ADAM = "adam/"


@dataclass
class Progress:
    steps: int = 0
    rounds: int = 0
    gap: float | None = None
    """The validation gap of these weights."""
    best_gap: float | None = None


def stored_settings(settings: TrainSettings) -> dict[str, Any]:
    """The settings as JSON holds them: objects are reduced to their names."""
    return _plugins.plain(_checks.fields_of(TrainSettings, settings))


def create(folder: Path, settings: TrainSettings, command: str | None) -> None:
    if not _storage.is_vacant(folder):
        raise ValueError(
            f"{folder} already exists and is never overwritten; choose another --out, or "
            "continue that run with --resume"
        )
    folder.mkdir(parents=True, exist_ok=True)
    config = {
        "format_version": FORMAT_VERSION,
        "command": command,
        "settings": stored_settings(settings),
        "versions": _storage.versions("stable-baselines3", "torch"),
    }
    _storage.write_json(folder / CONFIG, config)


def note_resume(folder: Path, steps: int, command: str | None) -> None:
    config = _storage.read_json(folder / CONFIG, FORMAT_VERSION)
    config["settings"]["steps"] = steps
    _storage.write_json(
        folder / CONFIG, config | {"resumed_by": [*config.get("resumed_by", []), command]}
    )


def read_settings(folder: Path) -> TrainSettings:
    if not (folder / CONFIG).is_file():
        raise ValueError(f"{folder} is no run folder: it has no {CONFIG}")
    config = _storage.read_json(folder / CONFIG, FORMAT_VERSION)
    try:
        missing = _checks.fields_of(TrainSettings).keys() - config["settings"].keys()
        if missing:
            raise ValueError(f"its settings lack {', '.join(sorted(missing))}")
        return _checks.build(TrainSettings, config["settings"])
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise ValueError(f"{folder / CONFIG} is damaged: {_plugins.describe(error)}") from None


def save_best(folder: Path, network: nn.Module, progress: Progress) -> None:
    _write(folder / BEST, network.state_dict(), progress)


def save_last(
    folder: Path, network: nn.Module, optimizer: torch.optim.Optimizer, progress: Progress
) -> None:
    moments = {
        f"{_ADAM}{name}/{kind}": value
        for name, parameter in network.named_parameters()
        for kind, value in optimizer.state.get(parameter, {}).items()
    }
    _write(folder / LAST, network.state_dict() | moments, progress)


def load_best(folder: Path, network: nn.Module) -> Progress:
    if not (folder / BEST).is_file():
        raise ValueError(f"{folder} has no {BEST}; if its training was stopped early, --resume it")
    return _read(folder / BEST, network)[1]


def load_last(folder: Path, network: nn.Module, optimizer: torch.optim.Optimizer) -> Progress:
    if not (folder / LAST).is_file():
        if (folder / BEST).is_file() and _read(folder / BEST, network)[1].steps:
            raise ValueError(f"{folder} cannot be resumed: it has no {LAST}")
        return Progress()  # stopped before the first checkpoint
    moments, progress = _read(folder / LAST, network)
    names = [name for name, _ in network.named_parameters()]
    state: dict[int, dict[str, Tensor]] = {}
    for key, value in moments.items():
        _, name, kind = key.split("/")
        state.setdefault(names.index(name), {})[kind] = value
    optimizer.load_state_dict(optimizer.state_dict() | {"state": state})
    return progress


def _checksum(tensors: dict[str, Tensor], progress: str) -> str:
    digest = hashlib.sha256(progress.encode())
    for name in sorted(tensors):
        digest.update(name.encode() + tensors[name].numpy().tobytes())
    return digest.hexdigest()


def _write(path: Path, tensors: dict[str, Tensor], progress: Progress) -> None:
    tensors = {name: value.detach().cpu().contiguous() for name, value in tensors.items()}
    text = json.dumps(asdict(progress))
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "progress": text,
        "sha256": _checksum(tensors, text),
    }
    with _storage.atomic(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(tensors, metadata))


def _read(path: Path, network: nn.Module) -> tuple[dict[str, Tensor], Progress]:
    """Load the weights into `network`. Return Adam's state and the progress."""
    try:
        with safetensors.safe_open(path, "pt") as file:
            metadata = file.metadata()
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        version = int(metadata["format_version"])
        whole = metadata["sha256"] == _checksum(tensors, metadata["progress"])
    except Exception as error:  # safetensors and torch raise many kinds
        raise ValueError(f"{path} is damaged: {_plugins.describe(error)}") from None
    _storage.check_version(version, FORMAT_VERSION, path)
    if not whole:
        raise ValueError(f"{path} is damaged: its checksum does not match")
    moments = {name: tensors.pop(name) for name in list(tensors) if name.startswith(_ADAM)}
    try:
        network.load_state_dict(tensors)
    except RuntimeError:
        raise ValueError(f"{path} does not fit the network that {CONFIG} describes") from None
    return moments, Progress(**json.loads(metadata["progress"]))
