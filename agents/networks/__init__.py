"""Networks from a batch of observations to logits (swap) or mean scores (select), and values."""

from torch import nn

from ..settings import TrainSettings
from .mlp import MlpNetwork
from .select import SelectNetwork
from .swap import SwapNetwork


def graph_network(action: str, width: int) -> nn.Module:
    return SwapNetwork(width) if action == "swap" else SelectNetwork(width)


def make_network(settings: TrainSettings) -> nn.Module:
    if settings.policy == "graph":
        return graph_network(settings.action, settings.width)
    return MlpNetwork(settings.environments()[0], 8 * settings.width)
