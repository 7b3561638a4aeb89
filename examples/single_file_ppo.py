"""Proximal policy optimization (PPO) in one file, to read from top to bottom and to change.

It learns the partition behind `RankedUsers`, and then enters the comparison. The environment
variable STEPS sets the length of the training.
"""

import os

import gymnasium
import numpy as np
import torch
from torch import nn
from torch.distributions import Categorical

import lofi_gym

ID = "lofi_gym/MuMimoScheduling-v0"
RULES = {"reward": "improvement", "revert": True}
SEED = 0
STEPS = int(os.environ.get("STEPS", 500_000))
ENVS, ROLLOUT = 256, 14  # an episode has 7 steps, so a rollout holds two of each environment
EPOCHS, MINIBATCH = 3, 512
LEARNING_RATE = 3e-3  # it falls linearly to zero
GAMMA, LAMBDA = 0.3, 0.95  # a swap pays at once, so the future counts for little
CLIP, VALUE_WEIGHT, ENTROPY_WEIGHT, MAX_GRADIENT = 0.2, 0.5, 0.003, 0.5


def network(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(
        nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs)
    )


torch.manual_seed(SEED)
# Under SameStep, the step that ends an episode returns the first observation of the next.
envs = lofi_gym.RankedUsers(gymnasium.make_vec(ID, ENVS, autoreset_mode="SameStep", **RULES))
features, swaps = envs.single_observation_space.shape[0], envs.single_action_space.n
actor, critic = network(features, swaps), network(features, 1)
parameters = [*actor.parameters(), *critic.parameters()]
optimizer = torch.optim.Adam(parameters, LEARNING_RATE, eps=1e-5)

observations = torch.zeros(ROLLOUT, ENVS, features)
actions = torch.zeros(ROLLOUT, ENVS, dtype=torch.long)
log_probabilities, rewards, ended, advantages = torch.zeros(4, ROLLOUT, ENVS)
values = torch.zeros(ROLLOUT + 1, ENVS)
observation = torch.from_numpy(envs.reset(seed=SEED)[0])

updates = max(STEPS // (ENVS * ROLLOUT), 1)
for update in range(updates):
    optimizer.param_groups[0]["lr"] = LEARNING_RATE * (1 - update / updates)

    # 1. Play.
    with torch.no_grad():
        for t in range(ROLLOUT):
            policy = Categorical(logits=actor(observation))
            observations[t], actions[t] = observation, policy.sample()
            log_probabilities[t], values[t] = policy.log_prob(actions[t]), critic(observation)[:, 0]
            # The partition never truncates. The cell does: there, add GAMMA times the value of
            # info["final_obs"] to the reward of an episode's last step.
            following, reward, terminated, _, _ = envs.step(actions[t].numpy())
            observation = torch.from_numpy(following)
            rewards[t], ended[t] = torch.from_numpy(reward), torch.from_numpy(terminated)
        values[ROLLOUT] = critic(observation)[:, 0]

    # 2. Estimate the advantages: A_t = δ_t + γ λ A_{t+1}, with δ_t = r_t + γ V_{t+1} - V_t.
    advantage = torch.zeros(ENVS)
    for t in reversed(range(ROLLOUT)):
        discount = GAMMA * (1 - ended[t])
        delta = rewards[t] + discount * values[t + 1] - values[t]
        advantages[t] = advantage = delta + discount * LAMBDA * advantage
    returns = advantages + values[:-1]

    # 3. Improve the policy, but keep each action's probability near what it was.
    rollout = observations, actions, log_probabilities, advantages, returns
    for _ in range(EPOCHS):
        for rows in torch.randperm(ROLLOUT * ENVS).split(MINIBATCH):
            observed, action, old, gain, target = (array.flatten(0, 1)[rows] for array in rollout)
            policy = Categorical(logits=actor(observed))
            ratio = torch.exp(policy.log_prob(action) - old)
            gain = (gain - gain.mean()) / (gain.std() + 1e-8)
            surrogate = torch.min(ratio * gain, ratio.clamp(1 - CLIP, 1 + CLIP) * gain)
            error = (critic(observed)[:, 0] - target) ** 2
            loss = -surrogate + VALUE_WEIGHT * error - ENTROPY_WEIGHT * policy.entropy()
            optimizer.zero_grad()
            loss.mean().backward()
            nn.utils.clip_grad_norm_(parameters, MAX_GRADIENT)
            optimizer.step()

    if update % 25 == 0:
        steps, rise_db = (update + 1) * ENVS * ROLLOUT, rewards.sum() / ended.sum()
        print(f"{steps:>9,} steps: an episode raises the worst SINR by {rise_db:.2f} dB")


class Agent:
    """`evaluate` takes the rules and the wrappers from `get_env`."""

    name = "single-file PPO"
    stateless = True  # so it is given batches

    def get_env(self) -> gymnasium.Env:
        return lofi_gym.RankedUsers(gymnasium.make(ID, **RULES))

    def predict(self, observation: np.ndarray) -> tuple[np.ndarray, None]:
        with torch.no_grad():
            return actor(torch.from_numpy(observation)).argmax(dim=1).numpy(), None


print(lofi_gym.evaluate([Agent(), "lofi++:4"], channels="city-validation", snr_db=20))
