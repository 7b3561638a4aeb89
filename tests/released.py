"""Seeded runs through the public names of release 0.1.0.

`stored/released-0.1.0.npz` holds what `everything()` gave at that release. Never regenerate it.
"""

import gymnasium
import numpy as np

import lofi_gym

IDS = [f"lofi_gym/MuMimoScheduling{size}-v0" for size in ("", "-32x32", "-32x64")]
VARIANTS = {
    "default": {},
    "select": {"action": "select", "budget": 3, "snr_db": (5, 25), "estimator": "ls"},
    "revert": {"revert": True, "reward": "improvement", "objective": "ber", "protocol": "paper"},
}
SCHEDULERS = "random lofi:3 lofi++:3 sus css greedy opt exhaustive exact guided:8 anneal:60".split()
AGENTS = ["ppo", "ppo-ber"]
SIZES = {"12x2": (12, 2), "11x3": (11, 3)}


def episodes(name, variant):
    env = gymnasium.make(name, channels="geometric", **VARIANTS[variant])
    rng, rewards = np.random.default_rng(0), []
    for seed in 5, None:
        env.reset(seed=seed)
        done = False
        while not done:
            space = env.action_space
            action = rng.uniform(-1, 1, space.shape) if space.shape else rng.integers(space.n)
            observation, reward, done, _, info = env.step(action)
            rewards.append(reward)
    sums = {f"obs.{key}": np.abs(value).sum(axis=0) for key, value in observation.items()}
    sums["obs.channel"] = sums["obs.channel"].sum(axis=0)
    shapes = {f"shape.{key}": value.shape for key, value in observation.items()}
    bounds = {
        f"bounds.{key}": (box.low.min(), box.high.max())
        for key, box in env.observation_space.items()
    }
    return {"rewards": rewards} | sums | shapes | bounds | {f"info.{k}": v for k, v in info.items()}


def decisions(scheduler, size):
    users, slots = SIZES[size]
    channels = lofi_gym.load_channels("geometric").sample(np.random.default_rng(1), 12, 12, users)
    found = lofi_gym.solve(channels, 0.01, scheduler, slots, seed=3)
    return {"schedule": found.schedule, "evaluations": found.evaluations}


def comparison():
    results = lofi_gym.evaluate(
        ["none", "lofi++:4", "greedy"], channels="geometric", realizations=8, snr_db=(10, 20)
    )
    fields = "ber", "min_sinr_db", "gap", "sum_rate", "fairness", "evaluations", "proven"
    return {field: results.per_channel[field] for field in fields}


def everything():
    runs = {f"{name[9:]} {kind}": episodes(name, kind) for name in IDS for kind in VARIANTS}
    runs |= {
        f"{name} {size}": decisions(name, size) for name in SCHEDULERS + AGENTS for size in SIZES
    }
    runs["comparison"] = comparison()
    return {f"{run} {key}": value for run, parts in runs.items() for key, value in parts.items()}


def same_as_pinned(stored, run, parts):
    """A later release may add to the info, but not to the observation."""
    pinned = {key[len(run) + 1 :]: stored[key] for key in stored if key.startswith(f"{run} ")}
    assert pinned and all(key.startswith("info.") for key in parts.keys() - pinned.keys())
    for key, value in pinned.items():
        np.testing.assert_allclose(parts[key], value, rtol=2e-5, atol=1e-6, err_msg=key)


def keeps_surface(stored, today):
    """A later release may add names, flags and keywords, and parameters after the old ones."""
    assert not set(stored["names"]) - set(today["names"])
    for part in "flags", "keywords":
        for name, pinned in stored[part].items():
            assert not set(pinned) - set(today[part][name]), f"{name} lost {part}"
    for name, pinned in stored["parameters"].items():
        assert today["parameters"][name][: len(pinned)] == pinned, f"{name} changed its parameters"
    for name, pinned in stored["spaces"].items():
        assert today["spaces"][name] == pinned, f"{name} changed its spaces"
