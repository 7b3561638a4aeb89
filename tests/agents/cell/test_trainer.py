"""Training for the cell, and the shipped agents."""

import numpy as np
import pytest
from small_cells import SMALL
from twins import gaussian

import lofi_gym

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.mark.parametrize("preset", ["cell", "deadlines", "downlink", "urban", "ftp", "xr"])
def test_training_starts_at_the_tuned_rule_and_learns_a_difference(tmp_path, preset):
    from lofi_gym.agents import train

    options = {"preset": preset, **SMALL, "antenna_rows": 1}
    if preset in ("urban", "ftp", "xr"):
        options |= {"warmup": 10, "subcarriers": 2, "subbands": 2}
        options |= {"file_mb": 0.01} if preset == "ftp" else {}
    still = train(tmp_path / "still", **options, steps=1, learning_rate=0, validation=4)
    moved = train(tmp_path / "moved", **options, steps=2000, rollout=512, validation=4)
    train(moved, resume=True, steps=3000)
    results = lofi_gym.evaluate(
        {"still": still, "tuned": "tuned"}, **options | {"users": 11}, realizations=5
    )
    assert results.row("still")["throughput"] == pytest.approx(
        results.row("tuned")["throughput"], rel=1e-6
    )
    import safetensors.numpy

    weights = safetensors.numpy.load_file(moved / "last.safetensors")
    assert (
        weights["heads.actor.4.weight"].any() and np.isfinite(weights["heads.actor.4.weight"]).all()
    )


def test_the_shipped_agents_beat_their_controls_on_held_out_positions():
    options = {"channels": "city-sub6-validation", "seed": 7, "sweep": {"horizon": [200]}}
    agent, tuned, rule = lofi_gym.evaluate(
        ["ppo-deadlines", "tuned", "edf"], preset="deadlines", baseline="tuned", **options
    ).rows
    assert agent["miss_rate_vs_baseline_ci"][1] < 0 and tuned["miss_rate"] < 0.9 * rule["miss_rate"]
    for preset, field, sign in ("cell", "geomean", 1), ("downlink", "delay", -1):
        row = lofi_gym.evaluate([f"ppo-{preset}"], preset=preset, realizations=20, **options).rows[
            0
        ]
        assert sign * row[f"{field}_vs_baseline"] > 0


def test_validation_uses_no_trace_that_is_trained_on(tmp_path, rng, monkeypatch):
    from lofi_gym.agents import train
    from lofi_gym.cell.model.radio import Radio

    seen, begin = {}, Radio.__init__

    def recording(self, scenario, initial, *spent):  # only the validation has 23 drops at a time
        begin(self, scenario, initial, *spent)
        first = self.channel(0, np.zeros((len(initial), 1), int))[:, 0, 0, 0]
        seen.setdefault(len(initial) == 23, set()).update(np.angle(first).round(4))

    monkeypatch.setattr(Radio, "__init__", recording)
    traces = {"channels": gaussian(rng, 20, 30, 6, 7), "axes": "ntbu"}
    train(tmp_path / "run", preset="cell", **SMALL, **traces, steps=3000, validation=23)
    assert len(seen[True]) == 2 and len(seen[False]) > 12 and not seen[True] & seen[False]


def test_a_new_agent_inherits_the_stages_of_tuned_and_a_resumed_one_keeps_its_own(
    tmp_path, monkeypatch
):
    from lofi_gym.agents import train
    from lofi_gym.agents.cell import trainer

    options = {"preset": "urban", **SMALL, "antenna_rows": 1, "subcarriers": 2, "subbands": 2}
    options |= {"warmup": 0, "steps": 1, "validation": 2}
    new = lofi_gym.make_policy(train(tmp_path / "new", **options)).rules
    assert new == lofi_gym.make_policy("tuned", preset="urban").rules and "predictor" in new
    with monkeypatch.context() as as_in_0_3_0:
        as_in_0_3_0.setattr(trainer, "stored_stages", lambda policy: [])
        old = train(tmp_path / "old", **options)
    played, play = [], trainer.CellTrainer._play
    monkeypatch.setattr(
        trainer.CellTrainer, "_play", lambda self, cell: played.append(cell) or play(self, cell)
    )
    train(old, resume=True, steps=200)
    assert {(cell.rules.olla_step_db, cell.rules.predictor) for cell in played} == {(1, None)}
    assert "predictor" not in lofi_gym.make_policy(old).rules


def test_the_shipped_urban_agents_say_which_physics_they_learned():
    released = {"neighbour_gain_db": 0, "doppler": "cluster"}
    for name in "ppo-urban", "ppo-ftp", "ppo-xr":
        assert not lofi_gym.make_policy(name).notes
        assert "doppler=ray" in lofi_gym.make_policy(name, **released).notes[0]
        assert "-v0" in lofi_gym.make_policy(f"{name}-v3").notes[0]
        assert not lofi_gym.make_policy(f"{name}-v3", **released).notes
