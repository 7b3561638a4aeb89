"""A scheduler and a traffic source that remember things. Each sees one drop at a time."""

import numpy as np

import lofi_gym


class FewestTurns:
    """Prefer the users that were served least in this drop."""

    fit_mcs = True

    def reset(self) -> None:
        self.turns = np.zeros(1)

    def __call__(self, observation: dict[str, np.ndarray]) -> np.ndarray:
        self.turns = self.turns + (observation["waited"] == 0)
        return -np.tanh(self.turns / self.turns.mean() / 7)


class OnOff:
    """Each user's source is on for 10 slots and off for 40, on average."""

    def reset(self) -> None:
        self.is_on = np.zeros(1, bool)

    def __call__(self, rng: np.random.Generator, slot: int, users: int) -> np.ndarray:
        self.is_on = self.is_on ^ (rng.random(users) < np.where(self.is_on, 1 / 10, 1 / 40))
        return 2.0 * self.is_on


if __name__ == "__main__":
    traffic = {"traffic": OnOff(), "deadline": 6, "warmup": 30, "horizon": 50}
    print(lofi_gym.evaluate([FewestTurns(), "edf"], preset="deadlines", realizations=10, **traffic))
