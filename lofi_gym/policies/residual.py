"""Learning a correction to one of our rules, in the cell or in the network."""

import zlib
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from lofi_gym.policies.registry import resolve
from lofi_gym.views.encodings import Compact, Encoding
from lofi_gym.views.simulator import Observation, box, copies
from lofi_gym.views.view import Description, View
from lofi_gym.views.wrappers import CompactObservation, Encoded, ask, space_of

_CHANGE_THE_SPACES = {"action", "show_feedback"}
_CHANGING = (
    gymnasium.ActionWrapper,
    gymnasium.ObservationWrapper,
    gymnasium.vector.VectorActionWrapper,
    gymnasium.vector.VectorObservationWrapper,
)


class Residual(Encoding):
    """`policy` is a rule that is set up for the environment, and has no memory."""

    name = "ResidualAction"

    def __init__(self, policy: Any, space: spaces.Dict, shape: tuple[int, ...]) -> None:
        self._policy, self._shape, self.observation_space = policy, shape, space
        self.action_space = box(-1, 1, *shape)
        # A saved model keeps its action space, and so shows later that it needs this wrapper.
        self.action_space.residual_of = policy.name  # type: ignore[attr-defined]
        if policy.predicts:
            self.notes = (
                f"It adds to {policy.name}, whose predictions are not counted as evaluations.",
            )

    def encode(self, observation: Observation) -> Observation:
        return copies(observation)  # the rule reads the original, whatever the agent does

    def decode(self, observation: Observation, action: Any) -> np.ndarray:
        residual, count = np.asarray(action), len(observation["queue"])
        if residual.shape != (count, *self._shape) or residual.dtype.kind not in "iuf":
            raise ValueError(
                f"a residual action is real numbers of the shape {self._shape} for each "
                f"environment; for {count} it was {residual.dtype} of shape {residual.shape}"
            )
        if not (is_inside := np.abs(residual) <= 1).all():
            raise ValueError(f"residual action {residual[~is_inside][0]} is outside [-1, 1]")
        # So a rule that draws random numbers repeats them in an episode with the same seed.
        state = observation["snr_db"].tobytes() + observation["slots_done"].tobytes()
        self._policy.set_random_seed(zlib.crc32(state))
        return np.clip(self._policy.predict(observation)[0] + residual, -1, 1)


class ResidualAction(Encoded, gymnasium.utils.RecordConstructorArgs):
    """Adds the agent's action to a rule's, and clips the sum. So zero plays that rule.

    The environment is given the rule's `env_kwargs`, such as its action mode and its back-off. One
    that the environment was made with is kept, and the rule then plays with that.

    A rule that answers with allocations, an oracle, and a function of your own are refused. A rule
    that predicts rates, such as `pf-sus`, does so from the observation, in single precision and
    uncounted.

    Args:
        env: The cell or the network: a single environment, a Gymnasium vector environment, a
            `VecEnv` of Stable-Baselines3, or a `parallel_env`. `CompactObservation` may be directly
            inside this wrapper, and any wrapper may be outside it.
        rule: The name of a built-in scheduler, such as `"tuned"` or `"pf"`.
    """

    _takes = "an environment of the cell or the network"

    def __new__(cls, env: Any = None, rule: str = "tuned") -> Any:
        if isinstance(getattr(env, "__dict__", {}).get("encoding"), Compact):
            return CompactObservation(cls(_inside(env), rule))
        return super().__new__(cls, env, rule)

    def __init__(self, env: Any, rule: str = "tuned") -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self, rule=rule)
        Encoded.__init__(self, env, self._encoding(env, rule))

    @classmethod
    def _encoding(cls, env: Any, rule: str = "tuned") -> Encoding:
        cls._spaces(env, "throughput")
        _check_wrappers(env)
        described = ask(env, "_describe")
        policy = _set_up(rule, described)
        needed = policy.default_rules | policy.env_kwargs
        if changes := {k: v for k, v in needed.items() if described.rules[k] != v}:
            # The spaces of a `VecEnvWrapper`, and of a vector of single environments, are fixed.
            is_flexible = isinstance(env.unwrapped, View) and not hasattr(env, "venv")
            if changes.keys() & _CHANGE_THE_SPACES and not is_flexible:
                listed = ", ".join(f"{name}={value!r}" for name, value in changes.items())
                raise ValueError(
                    f"{policy.name} needs {listed}, which changes the spaces; make the environment "
                    "with that, or put ResidualAction directly around it"
                )
            ask(env, "_change_rules", needed)
        return Residual(policy, space_of(env, "observation"), space_of(env, "action").shape)


def _inside(wrapper: Any) -> Any:
    return wrapper.venv if hasattr(wrapper, "step_async") else wrapper.env


def _check_wrappers(env: Any) -> None:
    """The rule must read the environment's own observations, and give its own actions."""
    while env is not env.unwrapped:
        is_changing = isinstance(env, _CHANGING) or vars(env).get("norm_obs")  # of VecNormalize
        if is_changing or "encoding" in vars(env):
            raise ValueError(
                f"ResidualAction must be inside {type(env).__name__}, which changes what its rule "
                "would read or answer; wrap the environment in ResidualAction first"
            )
        env = _inside(env)


def _set_up(rule: str, described: Description) -> Any:
    """The rule's policy, with the rules that the environment was made with as its own."""
    if not isinstance(rule, str):
        raise ValueError(f"ResidualAction takes a scheduler's name, such as 'tuned'; got {rule!r}")
    policy: Any = resolve(rule, "network" if described.sectors else "cell")
    for name in described.stated & described.rules.keys():
        setattr(policy, name, described.rules[name])
    if described.sectors:
        policy.set_up(described.settings, described.sectors)
    else:
        policy.prepare(described.settings)
    for is_unfit, reason in [
        (policy.runs_user_code, "is a user's own code, which may have a memory"),
        (policy.genie, "knows the true channels"),
        (policy.action == "allocation", "answers with allocations, to which nothing can be added"),
    ]:
        if is_unfit:
            raise ValueError(f"{policy.name} {reason}; give ResidualAction a rule such as 'tuned'")
    return policy
