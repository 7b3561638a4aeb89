"""What a `Policy` states about itself, and the observations that its `predict` refuses."""

import gymnasium
import pytest

import lofi_gym

IDS = ["lofi_gym/MuMimoScheduling-v0", "lofi_gym/MuMimoCell-Deadlines-v0"]


def test_a_policy_states_its_problem_objective_and_rules():
    found = [
        (p.problem, p.objective, p.rules["action"])
        for p in map(lofi_gym.make_policy, ("lofi:1", "opt", "ppo-ber", "pf"))
    ]
    assert found == [
        ("partition", None, "select"),
        ("partition", "sum-mse", "select"),
        ("partition", "ber", "swap"),
        ("cell", None, "weights"),
    ]
    with pytest.raises(ValueError, match=r"make it with \*\*policy.env_kwargs"):
        lofi_gym.make_policy("ppo").predict(gymnasium.make(IDS[0], action="select").reset()[0])
    with pytest.raises(ValueError, match="preset="):
        lofi_gym.make_policy("random").predict(gymnasium.make(IDS[1]).reset()[0])
