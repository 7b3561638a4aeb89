"""A link adaptation chooses each new block's MCS. This one is the built-in outer loop."""

import numpy as np

import lofi_gym


class OuterLoop:
    table = lofi_gym.mcs_table()

    def reset(self) -> None:
        self.backoff_db, self.sent = 2.0, [0] * 5  # a fate comes feedback_delay + 1 calls later

    def __call__(self, sinr_db: np.ndarray, feedback: np.ndarray) -> np.ndarray:
        old = self.sent.pop(0)  # the loop rests at the ends of the table
        self.backoff_db += ((feedback < 0) & (old > 2)) - ((feedback > 0) & (old < 26)) / 9
        meets = (sinr_db - self.backoff_db)[..., None] >= self.table["threshold_db"]
        self.sent.append(self.table["index"][np.maximum(meets.sum(axis=2) - 1, 0)])
        return self.sent[-1]


if __name__ == "__main__":
    loop = {"preset": "urban", "backoff_db": 2, "olla_step_db": 1, "target_bler": 0.1}
    stages = {"mine": OuterLoop(), "olla": "olla"}
    rows = {k: lofi_gym.make_policy("pf", link_adaptation=s, **loop) for k, s in stages.items()}
    short = {"channels": "dense-urban-validation", "realizations": 2, "warmup": 50, "horizon": 50}
    print(lofi_gym.evaluate(rows, preset="urban", baseline="olla", **short))
