"""Train Stable-Baselines3's own PPO, and put it in the comparison."""

from lofi_gym.agents import MuMimoSchedulingVecEnv
from stable_baselines3 import PPO

import lofi_gym

env = MuMimoSchedulingVecEnv(64, reward="improvement", snr_db=(12, 28))
model = PPO("MultiInputPolicy", env, n_steps=14, batch_size=128, n_epochs=2, seed=0)
model.learn(5_000)  # far too few to learn much; docs/training.md has a line that trains well

print(lofi_gym.evaluate({"stock PPO": model, "lofi++:4": "lofi++:4"}, realizations=50))
