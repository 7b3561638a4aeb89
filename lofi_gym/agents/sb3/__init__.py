"""Working with Stable-Baselines3: its vector environments, its saved models and their wrappers."""
