"""The queues alone, told by hand what became of each block."""

import numpy as np
import pytest

from lofi_gym.cell.model.link import Feedback
from lofi_gym.cell.model.queues import Queues
from lofi_gym.cell.settings import Scenario

FATES = {" ": (0, 0, 0), "+": (1, 0, 0), "r": (1, 1, 0), "x": (1, 1, 1)}


def play(sizes, fates, packets=2, **keywords):
    """Packets of size 4 come in slot 0. A fate is + received, r to be repeated, or x given up."""
    scenario = Scenario(users=2, **keywords)
    queues, history = Queues(scenario.deadline, scenario, scenario.dimensions, 1), []
    for slot, (size, fate) in enumerate(zip(sizes, fates, strict=True)):
        queues.add(np.array([[packets * (slot == 0), 0]]), np.full((1, 2), 4.0), slot)
        attempt, failed, given_up = (np.array([[flag, 0]]) for flag in FATES[fate])
        sent = slot - scenario.feedback_delay
        feedback = Feedback(sent, attempt, failed > 0, given_up > 0, np.zeros((1, 2)))
        counts = queues.end_slot(slot, np.array([[size, 0.0]]), [feedback])
        counts |= {"in_flight": queues.in_flight, "first_left": queues.first_left}
        history.append({name: value[0, 0] for name, value in counts.items()})
    return {name: [counts[name] for counts in history] for name in history[0]}, queues


def test_bits_that_are_given_up_return_to_the_head_of_the_queue():
    found, queues = play([3, 3, 3, 9, 0], " x+++", traffic="files", feedback_delay=1)
    assert found["queued"] == [5, 5, 2, 0, 0] and found["first_left"] == [1, 3, 2, 0, 0]
    assert found["in_flight"] == [3, 3, 3, 2, 0] and found["delivered"] == [0, 0, 3, 3, 2]
    assert sum(found["waiting"]) == 3 + 4 and sum(found["upt"]) == pytest.approx(4 / 3 + 4 / 4)
    assert np.repeat(queues.state.edges, queues.state.delays[0]).tolist() == [3, 4]


@pytest.mark.parametrize(("fates", "missed"), [("   +   ", 0), ("   r  +", 1), ("   x   ", 1)])
def test_a_packet_in_flight_at_its_deadline_is_judged_by_its_feedback(fates, missed):
    keywords = {"traffic": "packets", "deadline": 2, "feedback_delay": 2, "harq": 2}
    found, _ = play([0, 4, 0, 0, 0, 0, 0], fates, packets=1, **keywords)
    assert found["missed"] == [0, 0, 0, missed, 0, 0, 0]
    assert sum(found["dropped"]) == 4 * ("x" in fates) == 4 - sum(found["delivered"])


def test_one_block_may_carry_many_packets():
    found, _ = play([398], "+", packets=1000, traffic="files")
    assert (found["ended"], found["first_left"], found["queued"]) == ([99], [2], [3602])
