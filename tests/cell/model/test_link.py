"""The link alone: the choice of a scheme, the outer loop, and retransmissions."""

from types import SimpleNamespace

import numpy as np
import pytest

from lofi_gym.cell.model.allocation import Grants
from lofi_gym.cell.model.link import Link
from lofi_gym.cell.settings import Rules, Scenario
from lofi_gym.phy import mcs

FIRST_USER = Grants.of(np.zeros((1, 1, 1), np.int64), 2)


def link_of(fit_mcs=False, **keywords):
    scenario = Scenario(users=2, link="mcs", **keywords)
    return Link(
        scenario, Rules(backoff_db=0, fit_mcs=fit_mcs), scenario.dimensions, np.ones(1, np.uint64)
    )


def send(link, slot, predicted_db, achieved_db, queues=None, grants=FIRST_USER):
    predicted, achieved = (
        np.full((1, 1, 1), 10 ** (db / 10)) for db in (predicted_db, achieved_db)
    )
    size = link.send(slot, grants, predicted, achieved, queues)
    return size[0, 0], next(iter(link.feedback(slot)), None)


def test_a_fade_does_not_wind_the_outer_loop_up():
    link = link_of()
    before = send(link, 0, 20, 40)[0]
    assert all(send(link, slot, -10, -10)[1].failed[0, 0] for slot in range(1, 101))
    assert send(link, 101, 20, 40)[0] == before


def test_the_attempts_add_up_and_only_the_first_moves_the_outer_loop():
    link = link_of(harq=4, feedback_delay=1)
    size, _ = send(link, 0, 14.4, 10.4)  # 4 dB short: three attempts give 4.8 dB more
    seen, idle = [], Grants.of(np.full((1, 1, 1), -1), 2)
    for slot in range(1, 8):
        again = link.retransmitting[0, 0, 0]
        new, feedback = send(link, slot, 30, 10.4, grants=FIRST_USER if again else idle)
        assert new == 0 < size
        seen.append((again, feedback.attempt[0, 0], feedback.failed[0, 0]))
    assert seen[:5] == [(0, 1, 1), (1, 0, 0), (0, 2, 1), (1, 0, 0), (0, 3, 0)]
    assert seen[5:] == [(0, 0, 0)] * 2 and link.backoff_db.tolist() == [[1, 0]]


@pytest.mark.parametrize(
    ("bits", "time_left", "wanted"), [(1, 3, 1.176), (6, 3, 3.322), (6, 1, 6.227), (8, 1, 3.322)]
)
def test_fit_mcs(bits, time_left, wanted):
    amounts = np.full((1, 2), float(bits))
    queues = SimpleNamespace(bits=amounts, due=lambda slot: amounts * (time_left == 1))
    link = link_of(fit_mcs=True, traffic="packets")
    assert send(link, 0, 12, 40, queues)[0] == pytest.approx(wanted, abs=1e-3)
    assert (link.backoff_db[0, 0] != 0) == (wanted == 3.322)  # the link's own choice at 12 dB


def test_a_margin_lasts_for_one_slot():
    link = link_of()
    careful = send(link, 0, 15, 40, grants=FIRST_USER._replace(margin_db=np.full((1, 2), 6.0)))[0]
    assert careful == mcs.RATES[mcs.choose(9)] < send(link, 1, 15, 40)[0]
