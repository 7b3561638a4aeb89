"""The map shows what was played."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from small_networks import small

import lofi_gym
from lofi_gym import Allocation, MuMimoNetworkEnv, MuMimoNetworkVectorEnv
from lofi_gym.agents import MuMimoNetworkVecEnv

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def played(env):
    """Sector 1 serves its user 1 at a quarter of the power, and protects its first victim."""
    observation, _ = env.reset(seed=0)
    served, prices = np.zeros(observation["queue"].shape), 0 * observation["victim_index"]
    served[1, 1], prices[1, 0] = 1, 2
    env.step(Allocation(served, power=served / 4, protection=prices))
    return int(observation["victim_index"][1, 0])


def test_the_map_has_the_sites_the_power_and_who_is_served_and_protected():
    env, figure = MuMimoNetworkEnv(action="allocation", users=2), Figure()
    victim, drop = played(env), env._simulator.episodes.rows.radio.initial[0].drop
    env._simulator.draw(figure, 0)
    area, table = figure.axes[:2]
    points = {each.get_label().split(" (")[0]: each.get_offsets() for each in area.collections}
    np.testing.assert_allclose(points["site"][::3], drop.site_xy)
    np.testing.assert_allclose(points["served"], drop.user_xy[[3]])
    np.testing.assert_allclose(points["protected"], drop.user_xy[[victim]])
    assert len(points["not served"]) == 41
    np.testing.assert_allclose(table.images[0].get_array()[:3], [[0] * 3, [0.25] * 3, [0] * 3])
    colours = [wedge.get_facecolor() for wedge in area.patches]
    assert [c for c, colour in enumerate(colours) if colour != colours[0]] == [1]


def test_the_text_has_a_line_for_each_sector():
    env = MuMimoNetworkEnv(render_mode="ansi", **small(action="allocation"))
    played(env)
    status, _, *rows = env.render().splitlines()
    assert status.startswith("slot 1 of 12")
    assert [row.split()[2:] for row in rows[:2]] == [
        ["0", "0", "0.00", "0.00"],
        ["1", "1", "0.25", "0.25"],
    ]


def test_a_trace_has_one_picture_for_each_network_in_every_interface():
    keywords = small(render_mode="rgb_array")
    parallel, vector = lofi_gym.parallel_env(**keywords), MuMimoNetworkVectorEnv(2, **keywords)
    rows = MuMimoNetworkVecEnv(2, **keywords)
    parallel.reset(seed=0)
    vector.reset(seed=0)
    rows.reset()
    action = vector.action_space.sample()
    parallel.step(dict(zip(parallel.agents, action[0], strict=True)))
    vector.step(action)
    first, second = vector.render()
    np.testing.assert_array_equal(parallel.render(), first)
    assert first.shape == (480, 800, 3)
    assert (first != second).any()
    assert len(rows.get_images()) == 2


def test_without_a_screen_a_human_gets_the_text(capsys):
    env = lofi_gym.parallel_env(**small(render_mode="human"))
    env.reset(seed=0)
    env.close()
    assert "slot 0 of 12" in capsys.readouterr().out
