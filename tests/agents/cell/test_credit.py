"""The rewards that the cell's agents train on."""

from types import SimpleNamespace

import numpy as np
import pytest

from lofi_gym.cell.search.prediction import RateModel


def reward_for_one_file(idle_slots, backoff_db=2.0):
    """A user's file waits, and is then sent at its single-user rate. Gives the delay too."""
    from lofi_gym.agents.cell import credit
    from lofi_gym.agents.cell.settings import PRESETS, CellTrainSettings

    settings = CellTrainSettings(**PRESETS["ftp"] | {"gamma": 0.75})
    link, one = RateModel.of(settings), np.ones((1, 1))
    rate = link.alone(12 * one, 2 * one).item() + 0.05
    left, total, age = settings.size_of_a_packet(settings.mbps), 0.0, 0
    while left > 1e-9:
        seen = {"snr_db": 12, "backoff_db": backoff_db, "packet_age": age}
        seen |= {"packet_size": left, "queue": left}
        sent = min(rate, left) * (age >= idle_slots)
        episodes = SimpleNamespace(
            observation={key: value * one for key, value in seen.items()},
            prediction=SimpleNamespace(link=link, trust=(one, 0 * one)),
            scenario=settings,
            info={"delivered": sent * one},
        )
        cost, worth = credit.prices(episodes, settings)
        total += (worth * credit.reported(episodes, settings) - cost).item()
        left, age = left - sent, age + 1
    return total / (settings.size_of_a_packet(settings.mbps) / link.top) ** 2, age


@pytest.mark.parametrize("idle_slots", [30, 300])
def test_a_files_rewards_add_up_to_the_throughput_that_it_lost_by_waiting(idle_slots):
    (best, shortest), (late, delay) = reward_for_one_file(0), reward_for_one_file(idle_slots)
    assert late - best == pytest.approx(1 / delay - 1 / shortest, rel=0.03)


def test_a_files_reward_does_not_follow_the_back_off():
    assert reward_for_one_file(30, backoff_db=10) == reward_for_one_file(30)
