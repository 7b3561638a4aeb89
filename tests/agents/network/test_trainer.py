"""Training for the network, and the shipped agents."""

import numpy as np
import pytest
from small_networks import small, trace

import lofi_gym
from lofi_gym.agents import train
from lofi_gym.channels import open_source

pytestmark = [
    pytest.mark.usefixtures("no_figures"),
    pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note"),
]
AGENTS = ["ppo-network", "ppo-network-ftp"]


def traces(**keywords):
    return small(channels=trace(steps=40), **keywords)


def observed(name, slots=12, **keywords):
    agent = lofi_gym.make_policy(name, **keywords)
    env = lofi_gym.MuMimoNetworkEnv(preset=agent.tuned_for, **keywords, **agent.env_kwargs)
    observation = env.reset(seed=0)[0]
    for _ in range(slots):
        observation = env.step(agent.predict(observation)[0])[0]
    return agent, observation


def test_it_starts_at_the_action_zero_and_learns_to_cancel_a_bad_back_off(tmp_path):
    options = {"preset": "network", "backoff_db": 5, "rollout": 108, **traces()}
    still = train(tmp_path / "still", **options, steps=1, learning_rate=0)
    moved = train(tmp_path / "moved", **options, steps=1500)
    train(moved, resume=True, steps=2500, channels=options["channels"])

    def zero(observation):
        return np.zeros(2 * 4 + 2 + 5)

    zero = lofi_gym.make_policy(zero, preset="network", **lofi_gym.make_policy(still).rules)
    schedulers = {"zero": zero, "still": still, "moved": moved}
    results = lofi_gym.evaluate(schedulers, preset="network", **small(channels=trace(seed=20)))
    zero, still, moved = (results.row(name)["geomean"] for name in schedulers)
    assert still == pytest.approx(zero, rel=1e-6) and moved > 1.1 * still


def test_a_trace_is_validated_on_steps_that_are_not_trained_on():
    training, held_out = open_source(trace(steps=6), axes="tfcbu").hold_out(4)
    np.testing.assert_array_equal(training.frames, trace(steps=6)[:3])
    np.testing.assert_array_equal(held_out.frames, trace(steps=6)[3:])


def test_it_trains_with_files_and_with_slots_that_carry_no_data(tmp_path):
    options = traces(load_mbps=40, file_mb=0.005, tdd="DDDSU")
    folder = train(tmp_path / "run", preset="network-ftp", **options, steps=500, rollout=108)
    import safetensors.numpy

    weights = safetensors.numpy.load_file(folder / "last.safetensors")
    assert all(np.isfinite(values).all() for values in weights.values())
    assert weights["user_head.output.weight"].any() and weights["victim_head.output.weight"].any()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"channels": "dense-urban-network-test"}, "never trained on"),
        ({"channels": "dense-urban"}, "channels of one cell"),
        ({"gamma": 0.9}, "no discount"),
        ({"traffic": "xr"}, "full buffers or traffic='ftp'"),
        ({"policy": "mlp"}, "policy of the network"),
        ({"olla_step_db": -1}, "olla_step_db"),
    ],
)
def test_what_it_cannot_train_is_refused_before_a_folder_is_made(tmp_path, keywords, message):
    with pytest.raises(ValueError, match=message):
        train(tmp_path / "run", preset="network", **keywords)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", AGENTS)
def test_a_sector_decides_alone_and_in_any_order_of_its_users_and_victims(name, rng):
    busy = {"load_mbps": 2000} if name.endswith("ftp") else {}
    agent, observation = observed(name, users=4, victims=7, **busy)
    action = agent.predict(observation)[0]
    sector = int(np.argmax((observation["queue"] > 0).sum(axis=1)))
    users, victims, shuffled = rng.permutation(4), rng.permutation(7), {}
    for key, values in observation.items():
        values = values[sector]
        for axis, size in enumerate(values.shape):
            values = values.take({4: users, 7: victims}.get(size, range(size)), axis)
        shuffled[key] = values
    order = np.concatenate([users, 4 + users, [8, 9, 10], 11 + victims])
    np.testing.assert_allclose(agent.predict(shuffled)[0], action[sector, order], atol=1e-5)
    assert np.ptp(action[sector, :4]) > 0.01


def test_entries_that_stand_for_nobody_change_nothing():
    keywords = small(estimator="perfect")
    exact, padded = (observed(AGENTS[0], **keywords | {"victims": n})[1] for n in (8, 20))
    np.testing.assert_allclose(exact["mean_throughput"], padded["mean_throughput"], rtol=1e-5)


def test_the_shipped_agent_leads_a_fixed_price_on_held_out_positions():
    # It needs the whole horizon: over 150 slots, the long waits of weak users cost it the lead.
    drop = {"channels": "dense-urban-network-validation", "realizations": 1}
    agent, rule = lofi_gym.evaluate(
        ["ppo-network", "pf-protect"], preset="network", baseline="pf", **drop
    ).rows
    assert agent["geomean_mbps"] > 1.04 * rule["geomean_mbps"] and agent["knows"] == "sector"


def test_an_agent_says_when_it_meets_other_traffic():
    (note,) = lofi_gym.make_policy("ppo-network", preset="network-ftp").notes
    assert note == "It was trained for traffic=full and the figure geomean_mbps."
    assert not lofi_gym.make_policy("ppo-network-ftp").notes
