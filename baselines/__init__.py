"""Fixed policies, a file for each family. Reach them through `lofi_gym.make_policy`."""

import importlib
import sys

if __name__ == "baselines":  # see lofi_gym/_checkout.py
    sys.modules[__name__] = importlib.import_module("lofi_gym.baselines")
