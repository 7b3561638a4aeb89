"""What a policy's fingerprint follows."""

import numpy as np

import lofi_gym
from lofi_gym.policies.fingerprint import fingerprint


def test_a_fingerprint_follows_weights_helpers_and_attributes():
    first, second = (lofi_gym.make_policy("ppo") for _ in range(2))
    assert (
        first.fingerprint()
        == second.fingerprint()
        not in (None, lofi_gym.make_policy("ppo:3").fingerprint())
    )
    next(second.network.parameters()).data[0] += 1e-3
    assert first.fingerprint() != second.fingerprint()

    def made(body):
        scope = {"np": np}
        exec(
            f"TABLE = np.ones(3)\nclass Helper:\n    def go(self): return {body}\n"
            "def f(e): return Helper().go()",
            scope,
        )
        return scope

    one, other = made("TABLE[0]"), made("TABLE[0]")
    assert (
        fingerprint(one["f"])
        == fingerprint(other["f"])
        not in (None, fingerprint(made("TABLE[1]")["f"]))
    )
    other["TABLE"][2] = 5
    assert fingerprint(one["f"]) != fingerprint(other["f"])
    assert fingerprint(made("np.load('w.npy')")["f"]) is None
