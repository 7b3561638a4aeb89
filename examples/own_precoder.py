"""A precoder is a function from the served users' estimates to their beams, on batches."""

import numpy as np

import lofi_gym


def my_rzf(estimate: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Regularized zero-forcing. `estimate` is (N, F, B, L), with zeros for the empty layers."""
    users = np.maximum((weight > 0).sum(axis=2), 1)[:, :, None, None]
    gram = estimate.conj().swapaxes(2, 3) @ estimate
    beams = estimate @ np.linalg.inv(gram + users * np.eye(gram.shape[3]))
    norms = np.maximum(np.linalg.norm(beams, axis=2, keepdims=True), 1e-30)
    return beams / norms / np.sqrt(users)  # equal shares of a total power of 1


if __name__ == "__main__":
    precoders = {"mine": my_rzf, "rzf": "rzf", "wmmse": "wmmse"}
    rows = {k: lofi_gym.make_policy("pf", preset="urban", precoder=p) for k, p in precoders.items()}
    short = {"channels": "dense-urban-validation", "realizations": 2, "warmup": 50, "horizon": 50}
    print(lofi_gym.evaluate(rows, preset="urban", baseline="rzf", **short))
