"""Stock PPO learns `xr` from scratch. The environment variables STEPS and SEED may be set."""

import os

from stable_baselines3 import PPO

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv, PerUserPolicy

steps, seed = int(os.environ.get("STEPS", 300_000)), int(os.environ.get("SEED", 0))
link = {"olla_step_db": 0.1, "backoff_db": 1, "fit_mcs": True}
env = MuMimoCellVecEnv(64, preset="xr", warmup=0, horizon=400, bitrate_mbps=8, **link)
settings = {"n_steps": 50, "batch_size": 400, "n_epochs": 3, "gamma": 0.9, "gae_lambda": 0.8}
deviation = {"log_std_init": -1.6}
model = PPO(PerUserPolicy, env, learning_rate=0.005, policy_kwargs=deviation, seed=seed, **settings)

if __name__ == "__main__":
    schedulers = {"stock PPO": model.learn(steps), "edf": "edf"}
    slots = min(steps // 100, 400)  # a trial run gets a short test too
    test = {"channels": "dense-urban-validation", "warmup": slots, "horizon": slots}
    print(lofi_gym.evaluate(schedulers, preset="xr", baseline="edf", realizations=8, **test))
