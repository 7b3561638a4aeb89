"""A predictor is a function from the last soundings to the present channel, on batches."""

import numpy as np

import lofi_gym


class Linear:
    """Continue the line through the last two soundings. That suits slow users."""

    history = 2

    def __call__(self, soundings: np.ndarray, ahead: float) -> np.ndarray:
        """`soundings` is (N, 2, F, B, U). The newest is last, and `ahead` periods old."""
        return soundings[:, 1] + ahead * (soundings[:, 1] - soundings[:, 0])


if __name__ == "__main__":
    stages = {"mine": Linear(), "none": "none", "wiener": "wiener"}
    rows = {k: lofi_gym.make_policy("pf", preset="urban", predictor=p) for k, p in stages.items()}
    short = {"channels": "dense-urban-validation", "realizations": 2, "warmup": 50, "horizon": 50}
    print(lofi_gym.evaluate(rows, preset="urban", baseline="none", speed_kmh=3, **short))
