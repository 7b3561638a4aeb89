"""The public surface of release 0.2.0, and seeded runs through it.

`stored/released-0.2.0.json` holds what `surface()` gave at that release, and
`stored/released-0.2.0.npz` what `everything()` gave. Never regenerate them.
"""

import contextlib
import inspect
import io
import re

import gymnasium
import numpy as np
import released

import lofi_gym
from lofi_gym import agents
from lofi_gym.cli import evaluate, raytrace, train

CELL_IDS = [f"lofi_gym/MuMimoCell{kind}-v0" for kind in ("", "-Deadlines", "-Downlink")]
CELL_VARIANTS = {
    "default": {},
    "select": {"action": "select", "snr_db": (10, 25), "reward": "sum-rate", "layer_cap": 5},
    "shannon": {"link": "shannon", "subcarriers": 2, "estimator": "beaches", "backoff_db": 2},
    "strong": {"link": "mcs", "snr_db": 45, "power_control_db": 3, "layers": 2, "csi_period": 1},
}
PARTITION_VARIANTS = {
    "wideband": {"subcarriers": 3, "receiver": "zf"},
    "pairwise": {"start": "pairwise", "revert": True},
}
SCHEDULERS = ["pairwise:4", "guided+:8", "tabu:5"]
AGENTS = ["ppo", "ppo-ber"]


def _printed(command, flag):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        command.main([flag])
    return text.getvalue()


def _space(space):
    if isinstance(space, gymnasium.spaces.Dict):
        return {key: _space(part) for key, part in space.items()}
    if isinstance(space, gymnasium.spaces.Discrete):
        return int(space.n)
    return [list(space.shape), str(space.dtype), float(space.low.min()), float(space.high.max())]


def _keywords(call):
    """The keywords that the error for an unknown one lists."""
    try:
        call(no_such_keyword=1)
    except ValueError as error:
        return str(error).rpartition("known: ")[2].split(", ")
    raise AssertionError("an unknown keyword was accepted")


def surface(more_ids=(), more_commands=()):
    public = {
        name: getattr(module, name) for module in (lofi_gym, agents) for name in module.__all__
    }
    private = "Policy Evaluator CellEvaluator Solution Results ChannelSource __version__".split()
    envs = {name: gymnasium.make(name) for name in [*released.IDS, *CELL_IDS, *more_ids]}
    return {
        "names": sorted(public),
        "parameters": {
            name: [
                f"{each.name}={each.default!r}" if each.default is not each.empty else each.name
                for each in inspect.signature(value).parameters.values()
                if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
            ]
            for name, value in public.items()
            if name not in private
        },
        "flags": {
            command.__name__: sorted(set(re.findall(r"--[a-z][\w-]+", _printed(command, "--help"))))
            for command in (evaluate, train, raytrace, *more_commands)
        },
        "keywords": {
            "MuMimoSchedulingEnv": _keywords(lofi_gym.MuMimoSchedulingEnv),
            "MuMimoCellEnv": _keywords(lofi_gym.MuMimoCellEnv),
            "evaluate": _keywords(lofi_gym.evaluate),
            "evaluate cell": _keywords(lambda **given: lofi_gym.evaluate(preset="cell", **given)),
        },
        "spaces": {
            name: [_space(env.observation_space), _space(env.action_space)]
            for name, env in envs.items()
        },
    }


def episode(env):
    rng, rewards, totals, done = np.random.default_rng(0), [], {}, False
    env.reset(seed=5)
    while not done:
        space = env.action_space
        action = rng.uniform(-1, 1, space.shape) if space.shape else rng.integers(space.n)
        observation, reward, terminated, truncated, info = env.step(action)
        rewards.append(reward)
        info.pop("metrics", None)  # a later release added it
        totals = {key: totals.get(key, 0.0) + np.asarray(info[key], float) for key in info}
        done = terminated or truncated
    sums = {
        f"obs.{key}": np.abs(value, dtype=float).reshape(-1, value.shape[-1]).sum(axis=0)
        for key, value in observation.items()
    }
    ending = {"rewards": rewards, "ending": [terminated, truncated]}
    return ending | sums | {f"info.{key}": value for key, value in totals.items()}


def cell_episode(name, variant):
    return episode(gymnasium.make(name, horizon=40, **CELL_VARIANTS[variant]))


def partition_episode(variant):
    return episode(gymnasium.make(released.IDS[0], **PARTITION_VARIANTS[variant]))


def _most_waited(observation):
    return np.tanh(observation["waited"] / 5 - observation["snr_db"] / 100)


def cell_comparison(preset):
    results = lofi_gym.evaluate(
        [_most_waited],
        preset=preset,
        channels="city-sub6-validation",
        link="shannon",
        horizon=20,
        realizations=3,
    )
    fields = "throughput geomean p5 fairness miss_rate delay layers evaluations".split()
    return {field: results.per_channel[field] for field in fields}


def everything():
    runs = {f"{n[9:]} {kind}": cell_episode(n, kind) for n in CELL_IDS for kind in CELL_VARIANTS}
    runs |= {f"partition {kind}": partition_episode(kind) for kind in PARTITION_VARIANTS}
    runs |= {f"comparison {p}": cell_comparison(p) for p in ("cell", "deadlines", "downlink")}
    runs |= {
        f"{name} {size}": released.decisions(name, size)
        for name in SCHEDULERS + AGENTS
        for size in released.SIZES
    }
    return {f"{run} {key}": value for run, parts in runs.items() for key, value in parts.items()}
