"""A user's own torch module, given as an instance, a factory or `module:factory`."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from lofi_gym import _plugins


def own_module(policy: Any) -> nn.Module:
    made = _plugins.load(policy) if isinstance(policy, str) else policy
    if callable(made) and not isinstance(made, nn.Module):
        try:
            made = made()
        except Exception as error:
            raise ValueError(
                f"policy {_plugins.plain(policy)}() failed: {_plugins.describe(error)}"
            ) from error
    if not isinstance(made, nn.Module):
        raise ValueError(f"policy must be a torch module, or make one; got {type(made).__name__}")
    return made


def checked_outputs(
    module: Callable[[Any], Any], inputs: Any, *shapes: tuple[int, ...]
) -> tuple[Tensor, Tensor]:
    """The module's two outputs. The values may lack a last axis of length 1."""
    outputs = module(inputs)
    is_pair = (
        isinstance(outputs, tuple) and len(outputs) == 2 and all(map(torch.is_tensor, outputs))
    )
    if (
        not is_pair
        or outputs[0].shape != shapes[0]
        or outputs[1].shape not in (shapes[1], shapes[1][:-1])
    ):
        got = [tuple(tensor.shape) for tensor in outputs] if is_pair else type(outputs).__name__
        raise ValueError(
            f"your network must return two tensors of shapes {list(shapes)}, not {got}"
        )
    return outputs[0], outputs[1].reshape(shapes[1])
