"""Compare schedulers on your own file. A small MAT file is made here to stand in for it."""

import tempfile
from pathlib import Path

import numpy as np
import scipy.io

import lofi_gym

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "measured.mat")
    real, imag = np.random.default_rng(0).normal(size=(2, 40, 12, 8))
    scipy.io.savemat(path, {"csi_real": real, "csi_imag": imag})

    results = lofi_gym.evaluate(
        ["random", "lofi++:4", "guided:8", "exact"],
        channels=path,
        axes="nub",  # 40 realizations x 12 users x 8 antennas
        antennas=8,
        users=12,
    )
print(results)
