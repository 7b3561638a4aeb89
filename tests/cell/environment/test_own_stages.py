"""A user's precoder, predictor and link adaptation, in each of the ways to give them."""

import sys

import numpy as np
import pytest
from conftest import ROOT
from gymnasium.utils.env_checker import data_equivalence
from small_cells import fading, on_trace

import lofi_gym
from lofi_gym.cell.model.initial import InitialState

sys.path.append(str(ROOT / "examples"))  # workers import from there too
from own_link_adaptation import OuterLoop
from own_precoder import my_rzf

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
SHORT = {"preset": "urban", "warmup": 10, "horizon": 40, "users": 6, "layers": 4}
PLAIN = {"backoff_db": 2, "olla_step_db": 1, "target_bler": 0.1, "precoder": "rzf"}
PLAIN |= {"predictor": "none"}


def newest(soundings, ahead):
    return soundings[:, -1]


STAGES = {"precoder": my_rzf, "predictor": newest, "link_adaptation": OuterLoop()}
every_stage = pytest.mark.parametrize("stage", STAGES)


class Fair:
    def __init__(self, **rules):
        vars(self).update(rules)

    def __call__(self, observation):
        return np.clip(-np.log(observation["throughput"]) / np.log(1000), -1, 1)


def steps_of(env, seed=0):
    steps = [env.reset(seed=seed)]
    while len(steps) == 1 or not np.any(steps[-1][3]):
        steps.append(env.step(Fair()(steps[-1][0])))
    return steps


@pytest.mark.parametrize("jobs", [1, 2])
def test_plain_stages_reproduce_the_built_in_row(jobs):
    schedulers = {"pf": lofi_gym.make_policy("pf", preset="urban", **PLAIN), "fair": Fair(**PLAIN)}
    for stage, function in STAGES.items():
        own = PLAIN | {stage: function}
        schedulers[f"pf {stage}"] = lofi_gym.make_policy("pf", preset="urban", **own)
        schedulers[f"fair {stage}"] = Fair(**own)
    schedulers["other"] = Fair(precoder=lambda *arguments: my_rzf(*arguments) / 2)
    results = lofi_gym.evaluate(
        schedulers, baseline="pf", channels="dense-urban", realizations=3, jobs=jobs, **SHORT
    )
    for name in "pf", "fair":
        for stage in STAGES:
            for field in "geomean_mbps", "bler", "layers":
                found = results.row(f"{name} {stage}")[field]
                assert found == pytest.approx(results.row(name)[field], rel=1e-12), (name, stage)
    assert results.row("other")["throughput"] < results.row("fair")["throughput"]


@every_stage
def test_plain_stages_reproduce_an_environments_episodes(stage):
    for make in lofi_gym.MuMimoCellEnv, lambda **given: lofi_gym.MuMimoCellVectorEnv(2, **given):
        built_in, own = make(**SHORT), make(**SHORT, **{stage: STAGES[stage]})
        for seed in 0, 1:  # the outer loop would be wrong the second time without reset()
            assert data_equivalence(steps_of(built_in, seed), steps_of(own, seed))


@every_stage
def test_reset_comes_before_each_episode(stage):
    calls = []

    class Counted(OuterLoop):
        def reset(self):
            super().reset()
            calls.append("reset")

        def __call__(self, *arguments):
            calls.append("call")
            return (super().__call__ if stage == "link_adaptation" else STAGES[stage])(*arguments)

    env = lofi_gym.MuMimoCellEnv(**SHORT, **{stage: Counted()})
    steps_of(env), steps_of(env)
    assert calls[0] == "reset" and calls.count("reset") == 2
    assert calls[: len(calls) // 2] == calls[len(calls) // 2 :]


@pytest.mark.parametrize(
    ("stage", "answer", "message"),
    [
        ("precoder", lambda estimate: estimate[:, 0], r"shape \(1, 13, 32, 4\); it gave"),
        ("precoder", lambda estimate: estimate * np.nan, "NaN"),
        ("precoder", lambda estimate: 0 * estimate + 0.1, "total power of 1.28 .* the limit is 1"),
        ("precoder", lambda estimate: None, "gave object"),
        ("predictor", lambda soundings: soundings, r"shape \(1, 13, 32, 6\); it gave"),
        ("predictor", lambda soundings: soundings[:, 0] + np.inf, "NaN or infinity"),
        ("predictor", lambda soundings: soundings[:, 0] * 1e12, "on the scale of the soundings"),
        ("link_adaptation", lambda sinr_db: sinr_db[0], r"shape \(1, 6\); it gave"),
        ("link_adaptation", lambda sinr_db: sinr_db * np.nan, "index nan"),
        ("link_adaptation", lambda sinr_db: 0 * sinr_db + 27, "from 2 to 26"),
        ("link_adaptation", lambda sinr_db: 0 * sinr_db + 3.5, "whole number"),
    ],
)
def test_a_wrong_answer_names_its_function(stage, answer, message):
    def faulty(first, second):
        return answer(first)

    with pytest.raises(ValueError, match=f"{stage} faulty .*{message}"):
        steps_of(lofi_gym.MuMimoCellEnv(**SHORT, **{stage: faulty}))


@every_stage
def test_a_function_that_writes_into_its_arguments_changes_nothing(stage):
    def overwriting(*arguments):
        answer = np.array(STAGES[stage](*arguments))
        for array in arguments:
            if isinstance(array, np.ndarray) and array.flags.writeable:
                array[...] = 0
        return answer

    overwriting.reset = STAGES["link_adaptation"].reset
    envs = (lofi_gym.MuMimoCellEnv(**SHORT, **own) for own in ({}, {stage: overwriting}))
    assert data_equivalence(*map(steps_of, envs))


@every_stage
def test_no_function_learns_of_the_true_channel_before_a_sounding_or_feedback(rng, stage):
    trace = fading(rng, 30, 2, 6, 7)
    other = trace.copy()
    other[5:] = trace[5:, :, ::-1] * np.exp(2j * np.pi * rng.random((6, 7)))  # the same powers
    seen = {}
    for name, channels in {"first": trace, "second": other}.items():

        def spy(*arguments, name=name):
            seen[name].append([np.nan_to_num(argument) for argument in arguments])
            return STAGES[stage](*arguments)

        spy.reset, seen[name] = STAGES["link_adaptation"].reset, []
        delays = {"feedback_delay": 4, "csi_delay": 2, "estimator": "perfect"}
        steps_of(on_trace(channels, direction="downlink", link="mcs", **delays, **{stage: spy}))
    # The sounding of slot 8 and the feedback on slot 5 are both first known in slot 10.
    assert data_equivalence(seen["first"][:10], seen["second"][:10])
    assert not data_equivalence(seen["first"][10], seen["second"][10])


@every_stage
def test_the_genie_refuses_a_users_function(stage):
    with pytest.raises(ValueError, match="no function may see the true channel"):
        lofi_gym.MuMimoCellEnv(**SHORT, genie=True, **{stage: STAGES[stage]})


@pytest.mark.parametrize(
    ("keywords", "note"),
    [
        ({"olla_step_db": 0.2}, "olla_step_db has no effect under link='shannon'"),
        ({"target_bler": 0.2}, "target_bler has no effect under link='shannon'"),
        ({"link": "mcs", "olla_step_db": 0, "target_bler": 0.2}, "target_bler has no effect while"),
        ({"predictor": "wiener", "csi_period": 1}, "wiener has no effect"),
        ({"direction": "downlink", "precoder": "water-filling", "layer_cap": 1}, "one layer"),
        ({"csi_delay": 195}, "No sounding but that of slot 0"),
        ({"neighbour_gain_db": 1}, "neighbour_gain_db has no effect"),
        ({"genie": True}, "true channel"),
    ],
)
def test_a_rule_without_effect_gets_a_note(keywords, note):
    with pytest.warns(UserWarning, match=note):
        lofi_gym.MuMimoCellEnv(**keywords)


@pytest.mark.filterwarnings("error")
def test_rules_with_an_effect_get_no_note():
    rules = {"olla_step_db": 0.2, "target_bler": 0.2, "precoder": "water-filling"}
    env = lofi_gym.MuMimoCellEnv(preset="urban", neighbour_load=0, predictor="wiener", **rules)
    assert env.reset(seed=0)[0]["snr_db"].shape == (10,)


@pytest.mark.parametrize("preset", ["cell", "deadlines", "downlink", "urban", "ftp", "xr"])
def test_the_last_info_has_the_fields_of_a_row(preset, monkeypatch):
    keywords = {"preset": preset, "warmup": 10, "horizon": 150}
    keywords |= {"channels": "dense-urban" if preset in ("urban", "ftp", "xr") else "city-sub6"}
    keywords |= {"file_mb": 0.02} if preset == "ftp" else {}
    draw = InitialState.draw

    def same_drop(scenario, source, rng, ahead=True):
        return draw(scenario, source, np.random.default_rng(0), ahead)

    monkeypatch.setattr(InitialState, "draw", same_drop)
    steps = steps_of(lofi_gym.MuMimoCellEnv(**keywords))
    row = lofi_gym.evaluate({"fair": Fair()}, baseline="fair", realizations=1, **keywords).rows[0]
    metrics = steps[-1][4]["metrics"]
    assert metrics == pytest.approx({field: row[field] for field in metrics}, rel=1e-6)
    assert row["objective"] in metrics and not any("metrics" in step[-1] for step in steps[:-1])
    shares = np.array([step[4]["user_rewards"] for step in steps[1:]])
    np.testing.assert_allclose(shares.sum(axis=1), [step[1] for step in steps[1:]], atol=1e-12)
    assert shares.any()


def test_each_users_rewards_are_its_own():
    def sums(**keywords):
        steps = steps_of(lofi_gym.MuMimoCellEnv(**keywords))[1:]
        names = "user_rewards", "delivered", "missed"
        return [sum(step[4][name] for step in steps) for name in names]

    rewards, delivered, _ = sums(**SHORT)  # "running": 50 slots, 6 users
    np.testing.assert_allclose(rewards, 50 / 6 * np.log(np.maximum(delivered / 50, 1e-3)))
    rewards, delivered, _ = sums(**SHORT, reward="sum-rate")
    np.testing.assert_allclose(rewards, delivered)
    rewards, _, missed = sums(preset="deadlines", horizon=40, load=30)
    assert missed.any() and (rewards == -missed).all()
    np.testing.assert_allclose(sums(**SHORT, reward=lambda info: 3)[0], 50 * 3 / 6)
