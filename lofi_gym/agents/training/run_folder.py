"""A run folder: JSON and safetensors only, so loading runs no code from it.

    config.json        format_version, problem, command, settings, channels, versions, resumed_by
    best.safetensors   the weights that did best in validation
    last.safetensors   the latest weights and the optimizer's state, to resume from

Each checkpoint is one file, replaced atomically, with its progress and checksum in its metadata.
"""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import filelock
import safetensors.torch
import torch
from torch import Tensor, nn

from lofi_gym import _checks, _notes, _plugins, _problems, _storage
from lofi_gym.agents.training.settings import of_problem

FORMAT_VERSION = 4
_CHECKPOINT_VERSION = 1
CONFIG, BEST, LAST = "config.json", "best.safetensors", "last.safetensors"
_ADAM = "adam/"
_IN_EVERY_FORMAT = (
    "antennas users slots estimator protocol power_control_db algo policy action budget objective "
    "modulation channels key axes snr_db mix steps seed width rollout minibatches epochs "
    "learning_rate gamma gae_lambda entropy validation checkpoint_steps"
).split()


@dataclass
class Progress:
    steps: int = 0
    rounds: int = 0
    gap: float | None = None
    """The validation result of these weights, where lower is better."""
    best_gap: float | None = None


class Run(NamedTuple):
    problem: str
    settings: Any
    channels: list[dict[str, Any]]
    """The `name` of each source, and from format 2 on its `digest` and `marks`."""


def stored_settings(settings: Any) -> dict[str, Any]:
    """The settings as JSON holds them: objects are reduced to their names."""
    return _plugins.plain(_checks.fields_of(type(settings), settings))


def _require_vacant(folder: Path) -> None:
    if not _storage.is_vacant(folder):
        raise ValueError(
            f"{folder} already exists and is never overwritten; choose another --out, or "
            "continue that run with --resume"
        )


@contextlib.contextmanager
def locked(folder: Path, exists: bool) -> Iterator[None]:
    """Keep other processes out. The system frees the lock if this one is killed."""
    if not exists:
        _require_vacant(folder)
        folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / _storage.LOCK, timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ValueError(f"another process is training in {folder}; stop it, or wait") from None
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            (folder / _storage.LOCK).unlink()
        lock.release()


def create(
    folder: Path, problem: str, settings: Any, channels: list[dict[str, Any]], command: str | None
) -> None:
    _require_vacant(folder)
    config = {
        "format_version": FORMAT_VERSION,
        "problem": problem,
        "command": command,
        "settings": stored_settings(settings),
        "channels": list({json.dumps(source): source for source in channels}.values()),
        "versions": _storage.versions("stable-baselines3", "torch"),
    }
    _storage.write_json(folder / CONFIG, config)


def check_channels(folder: Path, channels: list[dict[str, Any]]) -> None:
    """Refuse to go on with other channels under the same names."""
    stored = read(folder).channels
    if all("digest" in source for source in stored):
        digests = [(source["name"], source["digest"]) for source in stored]
        for source in channels:
            if (source["name"], source["digest"]) not in digests:
                raise ValueError(
                    f"{source['name']} no longer holds the channels that {folder} was trained on; "
                    "put them back, or start a new run"
                )
    elif any(source["digest"] for source in channels):
        _notes.warn(
            f"{folder} is from release 0.1.0 and has no digest of its channels, so they cannot be "
            "checked. The cities have changed since."
        )


def note_resume(folder: Path, steps: int, command: str | None) -> None:
    config = _storage.read_json(folder / CONFIG, FORMAT_VERSION)
    config["settings"]["steps"] = steps
    _storage.write_json(
        folder / CONFIG, config | {"resumed_by": [*config.get("resumed_by", []), command]}
    )


def read(folder: Path) -> Run:
    """A run of an older format gets the default of a newer setting, which keeps its behaviour."""
    if not (folder / CONFIG).is_file():
        lacks = f"is no run folder: it has no {CONFIG}" if folder.exists() else "does not exist"
        raise ValueError(f"{folder} {lacks}")
    config = _storage.read_json(folder / CONFIG, FORMAT_VERSION)
    try:
        is_first = config["format_version"] == 1
        problem, stored = _problems.DEFAULT if is_first else config["problem"], config["settings"]
        module = of_problem(problem, "settings")
        stored = getattr(module, "IF_NOT_STORED", {}) | stored
        needed = set(_checks.fields_of(module.SETTINGS))
        if config["format_version"] < FORMAT_VERSION:
            needed.intersection_update(_IN_EVERY_FORMAT)
        missing = needed - stored.keys()
        if missing:
            raise ValueError(f"its settings lack {', '.join(sorted(missing))}")
        channels = (
            [{"name": name} for name in stored["channels"]] if is_first else config["channels"]
        )
        return Run(problem, _checks.build(module.SETTINGS, stored), [dict(c) for c in channels])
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


def load_best(folder: Path, network: nn.Module | None = None) -> Progress:
    if not (folder / BEST).is_file():
        raise ValueError(f"{folder} has no {BEST}; if its training was stopped early, --resume it")
    return _read(folder / BEST, network)[1]


def load_last(folder: Path, network: nn.Module, optimizer: torch.optim.Optimizer) -> Progress:
    if not (folder / LAST).is_file():
        if (folder / BEST).is_file() and load_best(folder).steps:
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
        "format_version": str(_CHECKPOINT_VERSION),
        "progress": text,
        "sha256": _checksum(tensors, text),
    }
    with _storage.atomic(path) as scratch:
        scratch.write_bytes(safetensors.torch.save(tensors, metadata))


def _read(path: Path, network: nn.Module | None) -> tuple[dict[str, Tensor], Progress]:
    """Load the weights into `network`. Return the optimizer's state and the progress."""
    try:
        # Not `safe_open`. It opens the file twice, and training may replace it in between. Its
        # tensors also keep the file mapped, and Windows cannot replace a mapped file.
        content = path.read_bytes()
        tensors = safetensors.torch.load(content)
        header = content[8 : 8 + int.from_bytes(content[:8], "little")]
        metadata = json.loads(header)["__metadata__"]
        version = int(metadata["format_version"])
        whole = metadata["sha256"] == _checksum(tensors, metadata["progress"])
    except Exception as error:  # safetensors and torch raise many kinds
        raise ValueError(f"{path} is damaged: {_plugins.describe(error)}") from None
    _storage.check_version(version, _CHECKPOINT_VERSION, path)
    if not whole:
        raise ValueError(f"{path} is damaged: its checksum does not match")
    moments = {name: tensors.pop(name) for name in list(tensors) if name.startswith(_ADAM)}
    try:
        if network is not None:
            network.load_state_dict(tensors)
    except RuntimeError:
        raise ValueError(f"{path} does not fit the network that {CONFIG} describes") from None
    return moments, Progress(**json.loads(metadata["progress"]))
