"""The network as Gymnasium environments, and the way to its PettingZoo environment."""

from typing import TYPE_CHECKING

from typing_extensions import Unpack

from lofi_gym._keywords import NetworkKeywords, NetworkVectorKeywords, documented
from lofi_gym.network.environment.simulators import NetworkSimulator
from lofi_gym.views.single import SingleView
from lofi_gym.views.vector import VectorView

if TYPE_CHECKING:
    from lofi_gym.network.environment.parallel import MuMimoNetworkParallelEnv


@documented(NetworkKeywords)
class MuMimoNetworkEnv(SingleView):
    """A network of C sectors whose beams are each other's interference, for one controller.

    Observations, actions and the info's arrays have a first axis of C. An episode is one drop of
    users, and ends truncated after `warmup` + `horizon` slots. docs/network.md has the spaces.
    """

    _simulate = NetworkSimulator

    if TYPE_CHECKING:

        def __init__(self, **keywords: Unpack[NetworkKeywords]) -> None: ...


@documented(NetworkVectorKeywords)
class MuMimoNetworkVectorEnv(VectorView):
    """`num_envs` copies of `MuMimoNetworkEnv`, with its keywords, in one batched computation."""

    _simulate = NetworkSimulator

    if TYPE_CHECKING:

        def __init__(
            self, num_envs: int = 1, **keywords: Unpack[NetworkVectorKeywords]
        ) -> None: ...


@documented(NetworkKeywords)
def parallel_env(**keywords: Unpack[NetworkKeywords]) -> "MuMimoNetworkParallelEnv":
    """The network in PettingZoo's parallel API, with the agents `sector_0`, `sector_1`, ...

    An agent sees only what its sector knows. `state()` is what all of them know, as one vector.
    This needs the extra `lofi-gym[pettingzoo]`.
    """
    try:
        from lofi_gym.network.environment.parallel import MuMimoNetworkParallelEnv
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != "pettingzoo":
            raise
        raise ImportError(
            'parallel_env needs PettingZoo: pip install "lofi-gym[pettingzoo]". '
            "lofi_gym.MuMimoNetworkEnv and lofi_gym.agents.MuMimoNetworkVecEnv work without it"
        ) from None
    return MuMimoNetworkParallelEnv(**keywords)
