"""SOAP (Vyas et al., 2024): Adam in the eigenbases of G Gᵀ and Gᵀ G, for each layer's gradient G.

A step costs more than Adam's, which a small network does not notice, and it needs far fewer.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_MEAN_DECAY, _SQUARE_DECAY = 0.9, 0.99
_STEPS_BETWEEN_BASES = 10


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], lr: float = 1e-3) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override, unused-ignore]
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is not None:
                    direction = _direction(weight.grad.reshape(len(weight), -1), self.state[weight])
                    weight.sub_(direction.view_as(weight), alpha=group["lr"])


def _direction(gradient: Tensor, state: dict[str, Tensor]) -> Tensor:
    if not state:
        state.update(step=torch.zeros(()), mean=0 * gradient, square=0 * gradient)
        for side, size in zip(("left", "right"), gradient.shape, strict=True):
            state[side] = gradient.new_zeros(size, size)
            state[f"{side}_basis"] = torch.eye(size, device=gradient.device)
    step, left, right = int(state["step"].add_(1)), state["left_basis"], state["right_basis"]
    state["mean"].lerp_(gradient, 1 - _MEAN_DECAY)
    state["square"].lerp_((left.T @ gradient @ right).square(), 1 - _SQUARE_DECAY)
    state["left"].lerp_(gradient @ gradient.T, 1 - _SQUARE_DECAY)
    state["right"].lerp_(gradient.T @ gradient, 1 - _SQUARE_DECAY)
    mean = left.T @ state["mean"] @ right / (1 - _MEAN_DECAY**step)
    spread = (state["square"] / (1 - _SQUARE_DECAY**step)).sqrt()
    if step == 1 or step % _STEPS_BETWEEN_BASES == 0:
        for side in "left", "right":
            state[f"{side}_basis"] = torch.linalg.eigh(state[side].cpu().double())[1].to(gradient)
        turn_left, turn_right = state["left_basis"].T @ left, right.T @ state["right_basis"]
        state["square"] = turn_left.square() @ state["square"] @ turn_right.square()
    return left @ (mean / (spread + 1e-8)) @ right.T
