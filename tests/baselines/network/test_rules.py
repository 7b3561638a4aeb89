"""The network's rules, on two or three sectors whose right answer is known."""

import numpy as np
import pytest

import lofi_gym
from lofi_gym.baselines.network import tuning
from lofi_gym.network.settings import Scenario
from lofi_gym.policies.registry import resolve

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
RULES = ["reuse-3", "pf-protect", "pricing", "tuned", "wmmse", "oracle"]


def standing(sectors=3, slots=60):
    """Every link is equally strong. 8 antennas can null all 6 users."""
    frame = np.random.default_rng(1).normal(size=(3, sectors, 8, 2 * sectors, 2)) @ [1, 1j]
    keywords = {"channels": np.tile(frame, (slots, 1, 1, 1, 1)), "axes": "tfcbu", "snr_db": 30}
    return keywords | {"preset": "network", "warmup": 30, "horizon": slots - 30, "victims": 4}


def infos(name, **keywords):
    policy = lofi_gym.make_policy(name, **keywords)
    env = lofi_gym.MuMimoNetworkEnv(**keywords, **policy.env_kwargs)
    observation, seen, done = env.reset(seed=0)[0], [], False
    while not done:
        observation, _, _, done, info = env.step(policy.predict(observation)[0])
        seen.append(info)
    return seen


def test_under_reuse_3_each_sector_of_a_site_has_its_own_subband():
    for info in infos("reuse-3", **standing()):
        np.testing.assert_allclose(info["power"], np.eye(3), atol=1e-12)
        assert not info["protection"].any()


@pytest.mark.parametrize("name", RULES[1:])
def test_where_all_interference_can_be_nulled_coordination_doubles_the_rate(name):
    alone, together = (infos(n, **standing())[-1]["metrics"]["geomean"] for n in ("pf", name))
    assert together > 2 * alone


def test_wmmse_comes_near_the_sinr_of_zero_forcing():
    keywords = standing()
    frame, info = keywords["channels"][0], infos("oracle", **keywords)[-1]
    own = np.array([frame[:, u // 2, :, u] for u in range(6)])
    noise = np.mean(np.sum(np.abs(own) ** 2, axis=2)) / 1000
    nulling = [
        [1 / np.linalg.inv(h.conj().T @ h)[u, u].real / 2 / noise for h in frame[:, u // 2]]
        for u in range(6)
    ]
    assert np.log2(1 + info["achieved_sinr"]).mean() > 0.9 * np.log2(1 + np.array(nulling)).mean()


@pytest.mark.parametrize("name", ["pf-protect", "pricing", "tuned"])
def test_an_idle_victim_is_not_protected(name):
    def nothing(rng, slot, users):
        return np.zeros(users)

    assert not infos(name, **standing(), traffic=nothing)[-1]["protection"].any()


def test_pricing_protects_the_victim_with_the_lower_throughput_more():
    policy = lofi_gym.make_policy("pricing", **standing())
    observation = lofi_gym.MuMimoNetworkEnv(**standing()).reset(seed=0)[0]
    observation["victim_throughput"][:] = [2, 1, 0.5, 0.25]
    assert (np.diff(policy.predict(observation)[0][:, -4:]) > 0).all()


@pytest.mark.parametrize("name", RULES)
def test_each_row_says_what_it_knows(name):
    knows = {"wmmse": "all estimates", "oracle": "truth"}.get(name, "sector")
    assert lofi_gym.make_policy(name, **standing()).knows == knows


def test_the_search_finds_the_best_price_of_a_known_score():
    class Quadratic(tuning._Trials):
        def draw(self):
            return None

        def score(self, rule, parameters, radio):
            return -(np.log(parameters["price"] / 1.0) ** 2)

    rule, trials = resolve("pf-protect", "network"), Quadratic("network")
    trials.rng, rule.trial = np.random.default_rng(0), {"price": 0.5}
    assert tuning.search(rule, trials)["price"] == pytest.approx(1.0, rel=0.2)


@pytest.mark.parametrize("name", RULES)
def test_entries_that_stand_for_nobody_change_nothing(name):
    exact, padded = (
        infos(name, **standing() | {"victims": victims, "estimator": "perfect"})[-1]["metrics"]
        for victims in (4, 20)
    )
    assert padded["geomean"] == pytest.approx(exact["geomean"], rel=1e-6)


def test_a_user_that_was_never_served_soon_looks_weaker_than_the_weak_users():
    """The worst 5% of the users get about 0.25 bit/s/Hz."""
    rule = resolve("tuned", "network")
    rule.set_up(Scenario(), 3)
    observation = lofi_gym.MuMimoNetworkEnv(**standing()).reset(seed=0)[0]
    observation["slots_done"][:], observation["mean_throughput"][:] = 30, [0, 0.25]
    seen = rule.inputs(observation)["priority"]["throughput"]
    # The prior is 30 slots at 0.2, so the means are 6 / 60 and (6 + 7.5) / 60.
    np.testing.assert_allclose(np.exp(seen / 1.3) - 0.02, [[0.1, 0.225]] * 3, rtol=1e-5)
