"""Fixed policies, a file for each family. Reach them through `lofi_gym.make_policy`."""
