"""Stock PPO learns `network` from scratch. The environment variables STEPS and SEED may be set."""

import os

from stable_baselines3 import PPO

import lofi_gym
from lofi_gym.agents import MuMimoNetworkVecEnv, PerSectorPolicy

steps, seed = int(os.environ.get("STEPS", 1_250_000)), int(os.environ.get("SEED", 0))
link = {"olla_step_db": 0.15, "target_bler": 0.08, "show_feedback": True}
# With feedback at once, a slot's reward belongs to its own action. The test has the real delay.
env = MuMimoNetworkVecEnv(4, reward="local", feedback_delay=0, warmup=0, horizon=750, **link)
settings = {"n_steps": 50, "batch_size": 700, "n_epochs": 2, "gamma": 0.0}
model = PPO(PerSectorPolicy, env, learning_rate=lambda left: 0.01 * left, seed=seed, **settings)

if __name__ == "__main__":
    rule = "pf-protect"  # the untrained policy is close to it, and already far above pf
    schedulers = {"stock PPO": model.learn(steps), rule: rule}
    slots = min(steps // 500, 400)  # a trial run gets a short test too
    test = {"channels": "dense-urban-network-validation", "warmup": slots, "horizon": slots}
    print(lofi_gym.evaluate(schedulers, preset="network", baseline=rule, realizations=2, **test))
