"""Copies of the wrappers around a model's environment, with another environment inside them."""

import inspect
import io
import pickle
from typing import Any

import cloudpickle
import gymnasium
from gymnasium import wrappers
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnvWrapper, VecMonitor, VecNormalize

# A copy writes no log, and learns no statistics.
_FROZEN: dict[type, dict[str, Any]] = {
    Monitor: {"results_writer": None, "allow_early_resets": True, "reset_keywords": ()},
    VecMonitor: {"results_writer": None},
    VecNormalize: {"training": False},
    wrappers.NormalizeObservation: {"_update_running_mean": False},
}


class Snapshot:
    """The attributes that some layers of an environment have at this moment.

    A layer is a wrapper or what it wraps. Wherever an attribute refers to a layer, even through a
    closure, its copy refers to that layer's copy.

    Args:
        layers: What is to be copied.
        aliases: By `id`, other objects that a copy must not refer to, and for each the index of
            the layer that takes its place. Indices past `layers` are the `stand_ins` of `restore`.
    """

    def __init__(self, layers: list[Any], aliases: dict[int, int]) -> None:
        self._types = [type(layer) for layer in layers]
        self._shared: list[Any] = []
        """Classes, and what cannot be copied, such as an open file."""
        references = aliases | {id(layer): index for index, layer in enumerate(layers)}
        attributes = [_attributes(layer) for layer in layers]
        for value in (value for entry in attributes for value in entry.values()):
            try:
                self._dump(value, references)
            except Exception:
                self._share(value, references)
        self._attributes = self._dump(attributes, references)

    def _share(self, value: Any, references: dict[int, int]) -> None:
        self._shared.append(value)
        references[id(value)] = -len(self._shared)

    def _dump(self, value: Any, references: dict[int, int]) -> bytes:
        share = self._share

        class Pickler(cloudpickle.Pickler):
            def persistent_id(self, found: Any) -> int | None:
                if isinstance(found, type) and id(found) not in references:
                    if found.__module__ == "builtins":
                        return None
                    share(found, references)
                return references.get(id(found))

        buffer = io.BytesIO()
        Pickler(buffer).dump(value)
        return buffer.getvalue()

    def restore(self, *stand_ins: Any) -> list[Any]:
        """New layers, in the order of the old."""
        layers: list[Any] = [object.__new__(layer_type) for layer_type in self._types]
        targets = [*layers, *stand_ins, *reversed(self._shared)]

        class Unpickler(pickle.Unpickler):  # of what `_dump` packed; never of a file
            def persistent_load(self, index: int) -> Any:
                return targets[index]

        loaded = Unpickler(io.BytesIO(self._attributes)).load()
        for layer, attributes in zip(layers, loaded, strict=True):
            vars(layer).update(attributes)
            if isinstance(layer, VecEnvWrapper):
                layer.class_attributes = dict(inspect.getmembers(type(layer)))
        return layers


def _attributes(layer: Any) -> dict[str, Any]:
    attributes = dict(vars(layer))
    for layer_type, frozen in _FROZEN.items():
        if isinstance(layer, layer_type):
            attributes |= frozen
    if isinstance(layer, gymnasium.Wrapper):
        return attributes | {"_cached_spec": None}
    if isinstance(layer, gymnasium.Env):  # its spec holds its keywords, such as all its channels
        return attributes | {"spec": None, "render_mode": None, "_views": None}
    return attributes | {"class_attributes": None}
