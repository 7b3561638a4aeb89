"""Stable-Baselines3's PPO learns the partition. The environment variable STEPS sets how long."""

import os

from stable_baselines3 import PPO

import lofi_gym
from lofi_gym.agents import MuMimoSchedulingVecEnv

env = lofi_gym.RankedUsers(MuMimoSchedulingVecEnv(256, reward="improvement", revert=True))
settings = {"n_steps": 14, "batch_size": 512, "n_epochs": 3, "gamma": 0.3}
model = PPO("MlpPolicy", env, learning_rate=2e-3, seed=0, **settings)
model.learn(int(os.environ.get("STEPS", 400_000)))

schedulers = {"stock PPO": model, "lofi++:4": "lofi++:4"}
print(lofi_gym.evaluate(schedulers, channels="city-validation", snr_db=20))
