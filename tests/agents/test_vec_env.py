"""Our `VecEnv` does what Stable-Baselines3's tools expect of one."""

import numpy as np
import pytest
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecNormalize

from lofi_gym.agents import MuMimoCellVecEnv, MuMimoSchedulingVecEnv


class FirstSwap:
    def predict(self, observation, **keywords):
        return np.zeros(len(observation["tried"]), int), None


def test_evaluate_policy_gives_the_true_return_behind_vec_normalize():
    returns = []
    for wrapper in (lambda env: env), VecNormalize:
        env = wrapper(MuMimoSchedulingVecEnv(3, channels="geometric"))
        env.seed(0)
        returns.append(evaluate_policy(FirstSwap(), env, 6, warn=False)[0])
    assert returns[1] == pytest.approx(returns[0], rel=1e-5)


@pytest.mark.parametrize("make", [MuMimoSchedulingVecEnv, MuMimoCellVecEnv])
def test_it_renders_text(make):
    env = make(2, channels="geometric", antennas=4, users=4, render_mode="ansi")
    env.seed(0)
    env.action_space.seed(0)
    env.reset()
    env.step(np.array([env.action_space.sample()] * 2))
    first, second = env.env_method("render")
    assert first != second and env.render() == f"{first}\n\n{second}"


def test_the_vec_env_reports_episodes_and_a_mistyped_option():
    env = MuMimoSchedulingVecEnv(3, budget=3)
    env.set_options({"chanel": np.eye(16)})
    with pytest.warns(UserWarning, match="did you mean channel"):
        env.reset()
    steps = [env.step(np.zeros(3, int)) for _ in range(4)]
    for first, last in steps[:2], steps[2:]:
        assert "episode" not in first[3][0] and last[3][1]["episode"]["l"] == 2
        np.testing.assert_allclose(
            [info["episode"]["r"] for info in last[3]], first[1] + last[1], rtol=1e-5
        )
