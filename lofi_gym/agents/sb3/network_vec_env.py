"""The network for Stable-Baselines3, with one row for each sector."""

from typing_extensions import Unpack

from lofi_gym._keywords import NetworkKeywords, documented
from lofi_gym.agents.sb3.vec_env import VecView
from lofi_gym.network.environment.simulators import SectorSimulator


@documented(NetworkKeywords)
class MuMimoNetworkVecEnv(VecView):
    """`num_envs` networks of C sectors. Each sector is a row, so that all share one policy.

    Row n C + c is sector c of network n. The attribute `num_envs` counts the rows, as
    Stable-Baselines3 needs it, and so do a model's timesteps. `networks` and `sectors` are its
    factors. A row's last info has the `metrics` of its whole network.
    """

    _simulate = SectorSimulator
    _simulator: SectorSimulator

    def __init__(self, num_envs: int = 1, **keywords: Unpack[NetworkKeywords]) -> None:
        super().__init__(num_envs, **keywords)
        self.networks, self.sectors = self._simulator.networks, self._simulator.sectors

    @property
    def _rendered_rows(self) -> range:
        return range(0, self.num_envs, self.sectors)
