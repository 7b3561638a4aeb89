"""Stable-Baselines3's PPO learns the cell. The environment variable STEPS sets how long."""

import os

from stable_baselines3 import PPO

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv, PerUserPolicy

env = MuMimoCellVecEnv(64, preset="deadlines", fit_mcs=True)
settings = {"n_steps": 50, "batch_size": 400, "n_epochs": 3, "gamma": 0.8, "gae_lambda": 0.8}
deviation = {"log_std_init": -1.6}
model = PPO(PerUserPolicy, env, learning_rate=0.01, policy_kwargs=deviation, seed=0, **settings)
model.learn(int(os.environ.get("STEPS", 400_000)))

schedulers = {"stock PPO": model, "edf": "edf"}
print(lofi_gym.evaluate(schedulers, preset="deadlines", channels="city-sub6-validation"))
