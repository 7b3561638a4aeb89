"""Fit the network's rule `tuned` to one of its agents, by least squares on the training pool.

`python benchmarks/distill.py ppo-network` prints parameters for the rule's entry in
`lofi_gym/baselines/network/parameters.json`. Besides the inputs, each part of the action gets the
products of two inputs that explain most of what is left. Tuning then refines the coefficients.
"""

import argparse
import itertools
import json

import numpy as np

import lofi_gym
from lofi_gym.baselines.network.inputs import Named, is_heard, stacked
from lofi_gym.network.environment.actions import Parts

PRODUCTS = {"priority": 6, "margin": 12, "power": 0, "protection": 12}
EVERY, RIDGE = 7, 1e-3
Samples = dict[str, list[tuple[Named, np.ndarray]]]


def watch(name: str, drops: int) -> Samples:
    """For each part of the action, the inputs and the agent's answers in some of the slots."""
    agent = lofi_gym.make_policy(name)
    rule = lofi_gym.make_policy("tuned", preset=agent.tuned_for)
    keywords = {"preset": agent.tuned_for, "horizon": 400, **agent.env_kwargs}
    env = lofi_gym.MuMimoNetworkEnv(**keywords)
    samples: Samples = {part: [] for part in Parts._fields}
    for seed in range(drops):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            action, is_waiting = agent.predict(observation)[0], observation["queue"] > 0
            if observation["slots_done"][0, 0] % EVERY == 0:
                _, subbands, users = observation["interference_db"].shape
                parts = Parts.of(action, users, subbands)
                answers = parts._replace(power=parts.power[:, :1])
                is_busy = is_waiting.any(axis=1, keepdims=True)
                masks = is_waiting, is_waiting, is_busy, is_heard(observation)
                inputs = rule.inputs(observation).items()
                for (part, named), answer, mask in zip(inputs, answers, masks, strict=True):
                    samples[part].append(({k: v[mask] for k, v in named.items()}, answer[mask]))
            observation, _, _, done, _ = env.step(action)
    return samples


def fitted(samples: list[tuple[Named, np.ndarray]], products: int) -> dict[str, float]:
    names = list(samples[0][0])
    terms = {name: np.concatenate([named[name] for named, _ in samples]) for name in names}
    for first, second in itertools.combinations_with_replacement(names[1:], 2):
        terms[f"{first}*{second}"] = terms[first] * terms[second]
    values = stacked(terms).astype(np.float64)
    gram = values.T @ values / len(values) + RIDGE * np.eye(len(terms))
    moments = values.T @ np.concatenate([answer for _, answer in samples]) / len(values)

    def solved(columns: list[int]) -> np.ndarray:
        return np.linalg.solve(gram[np.ix_(columns, columns)], moments[columns])

    chosen = list(range(len(names)))
    for _ in range(products):
        trials = [[*chosen, column] for column in range(len(terms)) if column not in chosen]
        chosen = max(trials, key=lambda columns: solved(columns) @ moments[columns])
    return {list(terms)[k]: round(c, 4) for k, c in zip(chosen, solved(chosen), strict=True)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("agent", help="ppo-network, ppo-network-ftp, or a run folder")
    parser.add_argument("--drops", type=int, default=3)
    arguments = parser.parse_args()
    parameters = {}
    for part, samples in watch(arguments.agent, arguments.drops).items():
        found = fitted(samples, PRODUCTS[part])
        parameters |= {f"{part}.{term}": value for term, value in found.items()}
    print(json.dumps(parameters))


if __name__ == "__main__":
    main()
