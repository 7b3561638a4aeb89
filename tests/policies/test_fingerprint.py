"""A policy's fingerprint follows its weights and rules, and is None with any code of a user's."""

import pytest
import torch

import lofi_gym


def test_it_follows_weights_and_rules():
    first, second = (lofi_gym.make_policy("ppo") for _ in range(2))
    assert first.fingerprint() == second.fingerprint() is not None
    assert first.fingerprint() != lofi_gym.make_policy("ppo:3").fingerprint()
    next(second.network.parameters()).data[0] += 1e-3
    assert first.fingerprint() != second.fingerprint()


def test_our_schedulers_have_the_same_one_in_every_process(python):
    names = ["lofi++:4@ber", "sus", "exact", "guided+:8", "ppo-ber", "pf", "tuned", "ppo-cell"]
    program = f"import lofi_gym\nfor n in {names}: print(lofi_gym.make_policy(n).fingerprint())"
    here = [lofi_gym.make_policy(name).fingerprint() for name in names]
    assert python("-c", program).stdout.split() == here and len(set(here)) == len(names)


def worst(sinr):
    return sinr.min()


class Layer(torch.nn.Identity):
    pass


def with_a_users_layer():
    policy = lofi_gym.make_policy("ppo")
    policy.network.add_module("mine", Layer())
    return policy


@pytest.mark.parametrize(
    "make",
    [
        lambda: lofi_gym.make_policy(worst),
        lambda: lofi_gym.make_policy(worst, preset="cell"),
        lambda: lofi_gym.make_policy("lofi++:4", objective=worst),
        with_a_users_layer,
    ],
)
def test_a_users_code_has_none(make):
    assert make().fingerprint() is None
