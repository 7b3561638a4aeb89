"""What a row is played with, and what the results say of it."""

import numpy as np
import pytest

import lofi_gym

pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")
SMALL = {"preset": "deadlines", "channels": "city-sub6", "horizon": 20, "realizations": 2}


def equal(observation):
    return np.zeros(len(observation["queue"]))


def test_the_built_in_rules_keep_their_tuning_under_a_users_traffic():
    def traffic(rng, slot, users):
        return 6.0 * (rng.random(users) < 0.07)

    own = lofi_gym.make_policy("tuned", preset="deadlines", traffic=traffic, deadline=6)
    assert own.env_kwargs == lofi_gym.make_policy("tuned", preset="deadlines").env_kwargs
    assert own.env_kwargs["fit_mcs"]


def test_resuming_notices_a_changed_rule_of_a_users_scheduler(tmp_path, no_figures):
    def compare(backoff_db):
        policy = lofi_gym.make_policy(equal, preset="deadlines", backoff_db=backoff_db)
        return lofi_gym.evaluate([policy], out=tmp_path, resume=True, **SMALL)

    assert compare(3).about["rules"]["equal"]["backoff_db"] == 3
    assert any("--resume reused" in note for note in compare(3).notes)
    with pytest.raises(ValueError, match="results that equal no longer gives"):
        compare(9)


def test_what_was_meant_is_named():
    with pytest.raises(ValueError, match="backoff_db belongs to a scheduler"):
        lofi_gym.evaluate(["pf"], backoff_db=3, **SMALL)
    with pytest.raises(ValueError, match="single values"):
        lofi_gym.evaluate(["pf"], sweep={"speed_kmh": [3, (30, 60)]}, **SMALL)
    policy = lofi_gym.make_policy(lambda observation: (equal(observation), None), preset="cell")
    with pytest.raises(ValueError, match="pass the object itself"):
        policy.predict(lofi_gym.MuMimoCellEnv().reset(seed=0)[0])


def test_an_oracle_that_is_beaten_gets_a_note():
    weak = lofi_gym.make_policy("oracle", preset="cell", layer_cap=1)
    for oracle, is_beaten in (weak, True), ("oracle", False):
        notes = lofi_gym.evaluate([oracle, "random"], **SMALL | {"preset": "cell"}).notes
        assert any("does worse here than random" in note for note in notes) == is_beaten
