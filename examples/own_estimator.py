"""An estimator is a function from noisy pilots to a channel estimate, on batches.

From this folder it also runs as `lofi-evaluate --estimator own_estimator:strong_beams`.
"""

import numpy as np

import lofi_gym


def strong_beams(pilots: np.ndarray, noise_variance: np.ndarray) -> np.ndarray:
    """Keep the DFT beams that stand above the noise. `pilots` is (N, B, U), the variance (N,)."""
    beams = np.fft.fft(pilots, axis=1, norm="ortho")
    kept = np.abs(beams) ** 2 > 2 * noise_variance[:, None, None]
    return np.fft.ifft(beams * kept, axis=1, norm="ortho")


if __name__ == "__main__":
    for estimator in "ls", strong_beams, "beaches", "perfect":
        results = lofi_gym.evaluate(["lofi++:4"], estimator=estimator, snr_db=15, realizations=100)
        row = results.rows[0]
        print(
            f"{results.config['estimator']:>15}: the worst user is believed to have "
            f"{row['min_sinr_db']:.1f} dB, and achieves {row['achieved_min_sinr_db']:.1f} dB"
        )
