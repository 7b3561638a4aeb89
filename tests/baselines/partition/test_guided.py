import numpy as np

import lofi_gym


def test_guided_sum_beats_guided_plus_on_the_sum_rate_and_loses_on_the_worst_sinr(rng):
    channels = lofi_gym.load_channels("city-validation").sample(rng, 300, 16, 16)
    channels /= (abs(channels) ** 2).mean(axis=1, keepdims=True) ** 0.5
    for objective, sign in ("sum-rate", 1), ("min-sinr", -1):
        for_sums, plus = (
            lofi_gym.solve(channels, 0.1, name, objective=objective, seed=0).sinr
            for name in ("guided-sum:8", "guided+:8")
        )
        if objective == "sum-rate":
            gain = np.log2((1 + for_sums) / (1 + plus)).sum(axis=1)
        else:
            gain = np.log10(for_sums.min(axis=1) / plus.min(axis=1))
        assert sign * gain.mean() > 3 * gain.std() / len(gain) ** 0.5
