"""Stock PPO learns `urban` from scratch. The environment variables STEPS and SEED may be set."""

import os

from stable_baselines3 import PPO

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv, PerUserPolicy

steps, seed = int(os.environ.get("STEPS", 300_000)), int(os.environ.get("SEED", 0))
outer_loop = {"olla_step_db": 0.1, "target_bler": 0.07}
# With feedback at once, a slot's reward belongs to its own action. The test has the real delay.
env = MuMimoCellVecEnv(32, preset="urban", feedback_delay=0, warmup=0, horizon=400, **outer_loop)
settings = {"n_steps": 50, "batch_size": 400, "n_epochs": 3, "gamma": 0.0}
settings |= {"learning_rate": lambda left: 0.01 * left, "policy_kwargs": {"log_std_init": -3}}
model = PPO(PerUserPolicy, env, seed=seed, **settings)

if __name__ == "__main__":
    schedulers = {"stock PPO": model.learn(steps), "pf": "pf"}
    slots = min(steps // 100, 400)  # a trial run gets a short test too
    test = {"channels": "dense-urban-validation", "warmup": slots, "horizon": slots}
    print(lofi_gym.evaluate(schedulers, preset="urban", baseline="pf", realizations=8, **test))
