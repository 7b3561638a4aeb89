"""Play one episode: always swap the worst user with a random user of another slot."""

import gymnasium
import numpy as np

import lofi_gym  # noqa: F401  (registers the environments)

env = gymnasium.make("lofi_gym/MuMimoScheduling-v0", revert=True, render_mode="ansi")
observation, info = env.reset(seed=0)
rng = np.random.default_rng(0)
first, second = np.triu_indices(16, 1)  # the two users of each action

terminated = False
while not terminated:
    worst = observation["sinr_db"].argmin()
    useful = info["action_mask"] & ((first == worst) | (second == worst))
    observation, reward, terminated, _, info = env.step(rng.choice(np.flatnonzero(useful)))
    print(f"tried {reward:5.1f} dB, best so far {info['min_sinr_db']:5.1f} dB")

print(env.render())
