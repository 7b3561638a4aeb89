"""What each step pays, on cells where that is known by hand."""

import numpy as np
import pytest
from known_cells import MBPS, RATES_1_AND_4, cell, packets

from lofi_gym import MuMimoCellEnv

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
FLOOR = np.log(0.001)


def played(keywords):
    """The rewards and infos of an episode in which every user is always served."""
    env = MuMimoCellEnv(**keywords, action="select")
    env.reset(seed=0)
    steps = [env.step(np.ones(2)) for _ in range(keywords["warmup"] + keywords["horizon"])]
    return [step[1] for step in steps], [step[4] for step in steps]


@pytest.mark.parametrize(
    ("keywords", "wanted"),
    [
        ({"reward": "sum-rate"}, [5, 5, 5]),
        # The geometric mean over the horizon is 1 after one slot, and 2 after both.
        ({}, [0 - FLOOR, 0 - FLOOR, np.log(2)]),
        # The averages start at 1/2, and go half of the way to 1 and 4 in each slot.
        (
            {"geomean_reward": "average", "window": 2},
            np.log([3 / 4 * 9 / 4, 7 / 8 * 25 / 8, 15 / 16 * 57 / 16]) / 2,
        ),
        ({"traffic": packets({0: 2.5}, {1: 1})}, [-1, -2, -1]),
        ({"traffic": packets({0: 2.5}, {0: 7, 1: 9}), "deadline": 2}, [0, -1, -1]),
    ],
    ids=["sum rate", "rise", "average", "waiting files", "misses"],
)
def test_the_rewards_of_three_slots(keywords, wanted):
    rewards = played(cell(RATES_1_AND_4, warmup=1, horizon=2) | keywords)[0]
    assert rewards == pytest.approx(wanted)


@pytest.mark.parametrize("overhead", [None, 0.25])
def test_a_finished_file_pays_its_throughput_in_megabits(overhead):
    """A file of 500 bytes takes one slot of 0.5 ms, which is 8 Mbit/s on any grid."""
    traffic = {"traffic": "ftp", "file_mb": 0.0005, "load_mbps": 8, "overhead": overhead}
    rewards, infos = played(cell([1e4, 1e4], horizon=20) | traffic)
    file_size = 8 / (MBPS if overhead else 20)
    files = np.array([info["arrived"].sum() / file_size for info in infos])
    assert files.any() and files == pytest.approx(files.round())
    assert rewards == pytest.approx(8 * files)
