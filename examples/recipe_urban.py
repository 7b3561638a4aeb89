"""Stock PPO learns `urban` from scratch. The environment variables STEPS and SEED may be set."""

import os

from stable_baselines3 import PPO

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv, PerUserPolicy

steps, seed = int(os.environ.get("STEPS", 120_000)), int(os.environ.get("SEED", 0))
outer_loop = {"olla_step_db": 0.1, "target_bler": 0.07}
env = MuMimoCellVecEnv(32, preset="urban", warmup=0, horizon=400, **outer_loop)
settings = {"n_steps": 50, "batch_size": 400, "n_epochs": 3, "gamma": 0.0}
model = PPO(PerUserPolicy, env, learning_rate=3e-3, seed=seed, **settings)

if __name__ == "__main__":
    schedulers = {"stock PPO": model.learn(steps), "pf": "pf"}
    slots = min(steps // 100, 400)  # a trial run gets a short test too
    test = {"channels": "dense-urban-validation", "warmup": slots, "horizon": slots}
    print(lofi_gym.evaluate(schedulers, preset="urban", baseline="pf", realizations=8, **test))
