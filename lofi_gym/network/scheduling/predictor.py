"""A user's model, as a scheduler of the network."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space

from lofi_gym import _checks
from lofi_gym.cell import settings as cell
from lofi_gym.cell.environment import observations as cell_observations
from lofi_gym.cell.search.prediction import BatchPrediction
from lofi_gym.network.environment import observations
from lofi_gym.network.environment.simulators import NetworkSimulator, WholeNetworks
from lofi_gym.network.scheduling import memory
from lofi_gym.network.scheduling.policies import NetworkPolicy, as_rows, by_network, states_central
from lofi_gym.network.settings import Rules, Scenario
from lofi_gym.policies.models import MAY_HAVE_MEMORY, Model
from lofi_gym.views.encodings import Compact, Flat, select, stack
from lofi_gym.views.simulator import Observation

_MEANINGS = ("window", "csi_period", "feedback_delay", "overhead", "backhaul_delay")
"""The settings that change what an observation means, and not its shape."""


class _View(NamedTuple):
    """What one kind of environment shows a model."""

    space: spaces.Dict
    compact: Callable[[Observation], np.ndarray]
    central: bool = False


class NetworkPredictor(NetworkPolicy):
    """Any object with Stable-Baselines3's `predict`.

    Its observation space tells whether it reads a sector, the whole network, or only the cell's
    keys. Without one it reads a sector, unless it states that it is `central`.
    """

    runs_user_code = True
    needs_warm_up = False

    def __init__(self, scheduler: Any) -> None:
        super().__init__()
        self.scheduler, self.model = scheduler, Model(scheduler)
        self._states_central = self.central = states_central(scheduler)
        self._stated = set(self.take_rules(scheduler, self.model.rules or {}))
        self.model.notes += self.notes
        self._keys: list[str] = []
        self._copies: list[Model] = []

    def set_random_seed(self, seed: int | np.random.Generator | None = None) -> None:
        super().set_random_seed(seed)
        self.model.seed(self._rng)

    def prepare(self, case: Scenario) -> None:  # type: ignore[override]
        super().prepare(case)
        model, view = self.model, self._fitting_view(case)
        self.central, self._keys = view.central, list(view.space)
        stated = {*self._stated, *self.own_rules}
        if model.rules is None and "action" not in stated:
            self.choose_rules(action=self._assumed_action(case))
        model.assume(_checks.fields_of(Rules, self), stated)
        model.compare(case, _MEANINGS)
        self.notes, self.one_drop_at_a_time = (
            tuple(model.notes),
            self.central and model.one_at_a_time,
        )
        if model.needs_episodes and not self.central:
            raise ValueError(
                f"{self.name} was trained behind a wrapper that may have a memory, such as "
                "VecFrameStack, which cannot be copied for each sector; keep that memory in an "
                "object with reset() that calls the model, and give that as the scheduler"
            )
        if model.one_at_a_time and not self.central:
            notes = [note for note in model.notes if note != MAY_HAVE_MEMORY]
            self.notes = (*notes, *memory.sharing_notes(self.scheduler))

    def _views(self, case: Scenario) -> Iterator[_View]:
        rules, keys = Rules(**self.rules), getattr(self.model.observation_space, "spaces", None)
        sector = observations.observation_space(case, rules)
        whole = spaces.Dict({k: batch_space(space, self.sectors) for k, space in sector.items()})
        views = {
            "sector": _View(sector, observations.compact),
            "whole": _View(whole, NetworkSimulator.compact, central=True),
            "cell": _View(
                cell_observations.observation_space(case, rules), cell_observations.compact
            ),
        }
        if self._states_central:
            yield views["whole"]
        elif not isinstance(keys, dict) or "queue" not in keys:
            yield from views.values()
        elif len(keys["queue"].shape) == 2:
            yield views["whole"]
        else:
            yield views["sector" if self.marker in keys else "cell"]

    def _fitting_view(self, case: Scenario) -> _View:
        refusals = []
        for view in self._views(case):
            encodings = [Flat(view.space), Compact(view.space, view.compact)]
            try:
                self.model.fit(view.space, encodings, truncates=True)
            except ValueError as refusal:
                refusals.append(refusal)
            else:
                return view
        raise refusals[0]

    def _assumed_action(self, case: cell.Scenario) -> str:
        space = self.model.action_space
        if isinstance(space, spaces.Dict):
            return "allocation"
        shape = getattr(space, "shape", None) or ()
        of_the_cell = {
            (case.subbands, case.users): "select",
            (2, case.users): "weights+margin",
            (case.users,): "weights",
        }
        return of_the_cell.get(shape[1:] if self.central else shape, "coordinate")

    def decide(self, observation: Observation, prediction: BatchPrediction) -> Any:
        starting = observation["slots_done"][:, 0] == 0
        shown = {key: observation[key] for key in self._keys}
        if self.central:
            networks = by_network(shown, self.sectors)
            return self._as_rows(self.model.act(networks, starting[:: self.sectors], True))
        if not self.model.one_at_a_time:
            return self.model.act(shown, starting, True)
        if starting.all() or len(self._copies) != len(starting):
            self._copies = [self._copy() for _ in starting]
        answers = [
            model.act(select(shown, [row]), starting[row], True)
            for row, model in enumerate(self._copies)
        ]
        return stack([select(answer, 0) for answer in answers])

    def _copy(self) -> Model:
        twin = self.model.copy(lambda inner: memory.one_for_each_sector(inner, 1)[0])
        twin.seed(self._rng)
        return twin

    def _as_rows(self, action: Any) -> Any:
        for part in action.values() if isinstance(action, dict) else [action]:
            if np.shape(part)[1:2] != (self.sectors,):
                raise ValueError(
                    f"it is central, so its actions must begin with the axes (networks, "
                    f"{self.sectors}); they had the shape {np.shape(part)}"
                )
        return as_rows(action)

    def drive(self, episodes: Any, step: Callable[[Any], np.ndarray]) -> None:
        """A central model takes the steps itself, because its wrappers may work in them."""
        whole = WholeNetworks(episodes)

        def step_whole(action: Any) -> np.ndarray:
            whole.info["sector_rewards"][:] = by_network(step(self._as_rows(action)), self.sectors)
            return whole.info["sector_rewards"].mean(axis=1)

        self.model.play(whole, step_whole)
