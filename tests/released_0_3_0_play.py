"""How the schedulers of release 0.3.0 played its ids, and the keywords of its other entry points.

`stored/released-0.3.0-play.json` holds what `keywords()` gave at commit e6c20c6, and
`stored/released-0.3.0-play.npz` what `everything()` gave. Never regenerate them.
"""

import gymnasium
import numpy as np
import released_0_2_0 as before

import lofi_gym
from lofi_gym.agents import train

PRESET_OF = {
    "MuMimoCell": "cell",
    "MuMimoCell-Deadlines": "deadlines",
    "MuMimoCell-Downlink": "downlink",
    "MuMimoCell-Urban": "urban",
    "MuMimoCell-FTP": "ftp",
    "MuMimoCell-XR": "xr",
}
ALLOCATION_IDS = ["MuMimoCell-Deadlines", "MuMimoCell-Urban", "MuMimoCell-XR"]
STEPS = 60


def keywords():
    return {
        "train": before._keywords(lambda **given: train("unused", **given)),
        "train cell": before._keywords(lambda **given: train("unused", preset="cell", **given)),
        "make_policy cell": before._keywords(
            lambda **given: lofi_gym.make_policy("pf", preset="cell", **given)
        ),
    }


def _played(env, choose):
    observation, rewards, delivered, served = env.reset(seed=3)[0], [], 0.0, 0
    for _ in range(STEPS):
        observation, reward, _, _, info = env.step(choose(observation))
        rewards.append(reward)
        delivered, served = delivered + info["delivered"], served + info["served"].astype(int)
    return {"rewards": rewards, "delivered": delivered, "served": served}


def _keywords_of(name):
    return {"load_mbps": 900} if name.endswith("FTP") else {}


def agent_episode(name, suffix=""):
    policy = lofi_gym.make_policy(f"ppo-{PRESET_OF[name]}{suffix}", seed=0)
    env = gymnasium.make(f"lofi_gym/{name}-v0", **_keywords_of(name), **policy.env_kwargs)
    return _played(env, lambda observation: policy.predict(observation)[0])


def allocation_episode(name):
    env = gymnasium.make(f"lofi_gym/{name}-v0", action="allocation", harq=1)
    rng, shape = np.random.default_rng(0), env.action_space["served"].shape

    def choose(observation):
        power = np.ones(shape) if name.endswith("Deadlines") else rng.random(shape)
        served = rng.random(shape).argsort(axis=-1) < 3
        return {"served": served, "mcs": rng.choice([-1, 5, 12], shape[-1]), "power": power}

    return _played(env, choose)


def everything():
    runs = {f"{name} agent": agent_episode(name) for name in PRESET_OF}
    runs |= {f"{name} allocation": allocation_episode(name) for name in ALLOCATION_IDS}
    return {f"{run} {key}": value for run, parts in runs.items() for key, value in parts.items()}
