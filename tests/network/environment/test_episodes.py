"""Whole episodes against their NumPy statement and the cell, and what a sector cannot know."""

import network_twin
import numpy as np
import pytest
from numpy.testing import assert_allclose
from small_networks import small, trace

from lofi_gym import MuMimoCellEnv, MuMimoNetworkEnv, mcs_table
from lofi_gym.cell.presets import PRESETS
from lofi_gym.network.environment import rewards
from lofi_gym.network.environment.actions import Parts, protection_of
from lofi_gym.network.environment.episodes import NetworkEpisodes
from lofi_gym.network.model.radio import NetworkRadio
from lofi_gym.phy import mcs
from lofi_gym.views.encodings import select

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SLOTS = 24
FILES = {"traffic": "files", "load": 4, "packet_size": 5}
PACKETS = {"traffic": "packets", "load": 4, "packet_size": 2, "deadline": 5}


def matched_filter(estimate, weight):
    shares = np.sqrt(weight) / np.maximum(np.sqrt(weight).sum(axis=2, keepdims=True), 1e-30)
    norms = np.maximum(np.linalg.norm(estimate, axis=2, keepdims=True), 1e-30)
    return estimate / norms * np.sqrt(0.9 * shares[:, :, None])


def extrapolate(soundings, ahead):
    return soundings[:, -1] + 0.5 * ahead * (soundings[:, -1] - soundings[:, -2])


def cautious(sinr_db, feedback):
    table = mcs_table()
    meets = np.nan_to_num(sinr_db - 1 + 3 * feedback)[..., None] >= table["threshold_db"]
    return table["index"][np.maximum(meets.sum(axis=-1) - 1, 0)]


def on_trace(channels=None, **keywords):
    channels = trace(steps=SLOTS) if channels is None else channels
    defaults = {"channels": channels, "warmup": 0, "horizon": SLOTS, "window": 10}
    return MuMimoNetworkEnv(**small(**defaults | keywords))


def random_action(env, rng):
    """Its prices are moderate, and no subband is quite off."""
    settings, action = env._simulator.settings, env.action_space.sample()
    if settings.action == "allocation":
        action["protection"] = rng.exponential(1, action["protection"].shape)
        action["mcs"][rng.random(action["mcs"].shape) < 0.7] = -1
    if settings.action == "coordinate":
        parts = Parts.of(action, settings.users, settings.subbands)
        prices = rng.exponential(1, parts.protection.shape) * (rng.random((len(action), 1)) < 0.8)
        return Parts(*(0.8 * part for part in parts[:3]), protection_of(prices)).joined()
    return action


def check_against_the_twin(env, twin_of, rtol=1e-6):
    observation, _ = env.reset(seed=3)
    settings, radio = env._simulator.settings, env._simulator.episodes.rows.radio
    twin, rng, infos = twin_of(settings, radio), np.random.default_rng(0), []
    env.action_space.seed(0)
    for _ in range(settings.slots):
        for c, sector in enumerate(twin.sectors):
            seen, real = select(observation, c), np.s_[..., : len(sector.victims)]
            assert list(seen["victim_index"][seen["victim_index"] >= 0]) == list(sector.victims)
            known = {f"victim_{name}": value for name, value in twin.known_of_victims(c).items()}
            for name, wanted in known.items():
                assert_allclose(seen[name][real], wanted, 1e-4, 1e-4, err_msg=name)
            for name in "throughput", "queue", "interference_db":
                assert_allclose(seen[name], sector.shown()[name], 1e-4, 1e-4, err_msg=name)
            assert_allclose(seen["backoff_db"], sector.backoff_db, atol=1e-5)
            own, victims = (
                seen[name][:, 0] + 1j * seen[name][:, 1] for name in ("channel", "victim_channel")
            )
            assert_allclose(own, sector.estimate, 1e-4, 1e-5)
            assert_allclose(victims[real], sector.victim_estimate, 1e-4, 1e-5)
            assert not victims[..., len(sector.victims) :].any()
        action = random_action(env, rng)
        observation, _, _, _, info = env.step(action)
        for name, wanted in twin.step(lambda c, action=action: select(action, c)).items():
            assert_allclose(info[name], wanted, rtol, 1e-8, err_msg=name)
        infos.append(info)
    return {name: np.array([info[name] for info in infos]) for name in infos[0]}


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        FILES,
        PACKETS | {"fit_mcs": True, "victims": 10, "backhaul_delay": 0},
        FILES | {"tdd": "DDSU", "csi_delay": 1, "interference_window": 1},
        FILES | {"precoder": matched_filter},
        {"precoder": "water-filling", "regularization": 0.5},
        {"predictor": extrapolate, "link_adaptation": cautious},
        {"action": "weights", "estimator": "perfect", "backoff_db": -3},
        {"action": "select"},
        FILES | {"action": "allocation"},
        {"action": "allocation", "precoder": matched_filter, "tdd": "DDDSU"},
    ],
    ids=lambda keywords: "-".join(keywords),
)
def test_an_episode_equals_its_numpy_statement(keywords):
    channels = trace(steps=SLOTS)
    infos = check_against_the_twin(
        on_trace(channels, **keywords),
        lambda settings, radio: network_twin.Network(channels, settings, radio.keys),
        rtol=1e-5,
    )
    assert infos["retransmitted"].any()
    assert infos["delivered"].any()


def test_a_drop_of_the_pool_equals_its_numpy_statement():
    """Here the link budget sets the noise, and most sectors add only their mean."""

    def twin_of(settings, radio):
        drop, users = radio.initial[0].drop, np.arange(42)[:, None]
        channels = np.zeros((settings.slots, 42, 21, 3, 4), complex)
        for slot, frame in enumerate(channels):
            frame[users, drop.links] = radio._drops.at(slot)[0]
        channels = channels.transpose(0, 3, 2, 4, 1)
        return network_twin.Network(channels, settings, radio.keys, drop.gains.T)

    sizes = {"users": 2, "antennas": 4, "antenna_rows": 1, "victims": 12, "layers": 2}
    env = MuMimoNetworkEnv(warmup=0, horizon=4, feedback_delay=1, csi_period=2, **sizes)
    assert check_against_the_twin(env, twin_of, rtol=1e-3)["delivered"].any()


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        FILES | {"action": "weights+margin", "tdd": "DDDSU"},
        {"precoder": "wmmse", "predictor": "wiener"},
        {"precoder": "water-filling", "shared_precoder": True},
        {"precoder": matched_filter, "action": "select"},
    ],
    ids=lambda keywords: "-".join(keywords),
)
def test_without_links_between_sectors_each_equals_the_cell(keywords):
    channels, keywords = trace(steps=SLOTS, coupling=0), {"action": "weights"} | keywords
    own = [channels[:, :, c, :, 4 * c : 4 * c + 4] for c in range(3)]
    for part in own:  # so that one snr_db gives the same noise
        part /= np.sqrt(np.mean(np.abs(part) ** 2))
    env = on_trace(channels, **keywords)
    env.reset(seed=0)
    settings = env._simulator.settings
    names = {*PRESETS["urban"], *small(), *keywords} - {"victims", "backhaul_delay"}
    shared = {name: getattr(settings, name) for name in names}
    cells = [MuMimoCellEnv(**shared | {"channels": part, "axes": "tfbu"}) for part in own]
    observations = [cell.reset(seed=c)[0] for c, cell in enumerate(cells)]
    keys = np.concatenate([cell._simulator.episodes.radio.keys for cell in cells])
    initial = env._simulator.episodes.rows.radio.initial[0]._replace(keys=keys)
    network = NetworkEpisodes(settings, settings, NetworkRadio(settings, [initial]))
    env.action_space.seed(0)
    for _ in range(SLOTS):
        action = 0.3 * env.action_space.sample()
        for c, observation in enumerate(observations):
            for name, values in observation.items():
                assert_allclose(network.observation[name][c], values, 1e-4, 1e-5, err_msg=name)
        reward = network.step(action)
        steps = [cell.step(action[c]) for c, cell in enumerate(cells)]
        observations = [step[0] for step in steps]
        assert_allclose(reward, np.mean([step[1] for step in steps]), 1e-6, 1e-9)
        for name in "subbands", "achieved_sinr", "delivered", "mcs":
            assert_allclose(network.info[name], [step[4][name] for step in steps], 1e-6)
    assert network.delivered.any(axis=1).all()


def first_differences(first, second):
    """For each sector, the first slot in which its observations differ, and the keys that do."""
    found, rng = {}, np.random.default_rng(0)
    observations = first.reset(seed=0)[0], second.reset(seed=0)[0]
    first.action_space.seed(0)
    for slot in range(SLOTS):
        for c in range(3):
            one, other = (select(observation, c) for observation in observations)
            if keys := {name for name in one if not np.array_equal(one[name], other[name])}:
                found.setdefault(c, (slot, keys))
        action = random_action(first, rng)
        observations = first.step(action)[0], second.step(action)[0]
    return found


@pytest.mark.parametrize("keywords", [{}, {"predictor": "wiener"}, {"reward": "local"}])
def test_the_true_channels_between_soundings_show_only_in_the_feedback(keywords):
    channels, changed = trace(steps=SLOTS), trace(steps=SLOTS)
    changed[9:16, :, :, ::2] *= -1  # the mean gains stay
    keywords = keywords | {"csi_period": 8, "feedback_delay": 5}
    found = first_differences(on_trace(channels, **keywords), on_trace(changed, **keywords))
    assert [found[c][0] for c in range(3)] == [9 + 5 + 1] * 3
    assert not {key for _, keys in found.values() for key in keys if key.startswith("victim")}


class Burst:
    """Long queues for all, and in slot 6 one more packet for the users of one sector."""

    def __init__(self, size):
        self.size, self.sector = size, -1

    def __call__(self, rng, slot, users):
        self.sector += slot == 0
        extra = self.size if (slot, self.sector % 3) == (6, 1) else 0.0
        return np.full(users, 500.0 if slot == 0 else extra)


@pytest.mark.parametrize("delay", [0, 3, 7])
def test_the_queues_of_other_sectors_show_only_after_the_backhauls_delay(delay):
    envs = (on_trace(traffic=Burst(size), backhaul_delay=delay, victims=8) for size in (0.0, 40.0))
    found = first_differences(*envs)
    assert found[0] == found[2] == (6 + delay, {"victim_queue"})
    assert found[1] == (6, {"queue", "packets"})


def test_each_sector_has_its_own_arrivals_from_a_users_traffic():
    def traffic(rng, slot, users):
        return rng.integers(1, 1000, users) * (slot == 2)

    env = on_trace(traffic=traffic)
    env.reset(seed=0)
    arrived = np.array([env.step(env.action_space.sample())[4]["arrived"] for _ in range(4)])
    assert not arrived[[0, 1, 3]].any()
    assert len(set(arrived[2].ravel())) == 12


@pytest.mark.parametrize("keywords", [{"tdd": "DDSU"}, {"traffic": "ftp", "file_mb": 0.005}])
def test_the_local_reward_is_the_sectors_own_less_what_its_victims_lose(keywords):
    channels = trace(steps=SLOTS)
    local, whole = (on_trace(channels, reward=name, **keywords) for name in ("local", "headline"))
    local.reset(seed=0)
    whole.reset(seed=0)
    settings, keys = local._simulator.settings, local._simulator.episodes.rows.radio.keys
    if settings.has_queues:
        size = settings.size_of_a_packet(settings.mbps)
        files = {
            "traffic": "files",
            "packet_size": size,
            "load": settings.load_mbps / settings.mbps,
        }
        settings = on_trace(channels, **files)._simulator.settings
    twin, rng = network_twin.Network(channels, settings, keys), np.random.default_rng(0)
    delivered, harms = np.zeros(12), []

    def rate(heard):
        sinr = twin.wanted / (twin.noise + heard.sum(axis=0))
        return np.minimum(mcs.SLOPE * np.log2(1 + sinr / mcs.GAP), mcs.RATES[-1]).mean(axis=0)

    local.action_space.seed(0)
    for slot in range(12):
        action, share = random_action(local, rng), twin.sectors[0].data_share(slot)
        paid, own = local.step(action)[4]["sector_rewards"], whole.step(action)[4]["user_rewards"]
        newly_delivered = twin.step(action.__getitem__)["delivered"].ravel()
        if settings.has_queues:
            worth = share * rate(twin.heard) * settings.mbps / settings.packet_size
        else:
            prior = rewards._PRIOR_SLOTS
            worth = (slot + prior) / (delivered + prior * rewards._PRIOR_RATE) / 4
        for c, sector in enumerate(twin.sectors):
            gain = share * (rate(np.delete(twin.heard, c, axis=0)) - rate(twin.heard))
            harms.append((gain * worth)[sector.victims].sum())
            assert paid[c] == pytest.approx(3 * own[c].sum() - harms[-1], 1e-5, 1e-8)
        delivered += newly_delivered
    assert max(harms) > 0.05


def test_a_subband_that_is_off_sends_nothing():
    env = on_trace(harq=1)
    env.reset(seed=0)
    parts = Parts.of(np.zeros(env.action_space.shape), 4, 2)
    parts.power[:, 1] = -1
    for _ in range(SLOTS):
        observation, _, _, _, info = env.step(parts.joined())
        assert not info["subbands"][:, 1].any()
        assert_allclose(info["power"], [[1, 0]] * 3)
    assert (observation["interference_db"][:, 1] < observation["interference_db"][:, 0]).all()
