import json
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
import torch
from conftest import ROOT
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from twins import gaussian, untimed, wait_for

import lofi_gym
from lofi_gym.agents import MuMimoSchedulingVecEnv, train
from lofi_gym.agents.partition.forecast import ForecastNetwork
from lofi_gym.agents.partition.networks import graph_network, make_network
from lofi_gym.agents.training import run_folder
from lofi_gym.partition.comparison.crossing import snr_at_target
from lofi_gym.partition.environment.sampler import EpisodeSampler

TINY = {
    "antennas": 8,
    "users": 8,
    "width": 8,
    "rollout": 256,
    "validation": 50,
    "channels": "geometric",
}
SCORING = {"antennas": 8, "users": 8, "channels": "geometric", "snr_db": 20, "realizations": 200}


def progress_of(folder):
    network = make_network(run_folder.read(folder).settings)
    return run_folder.load_last(folder, network, torch.optim.Adam(network.parameters()))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train(
        tmp_path_factory.mktemp("runs") / "run", **TINY, steps=12_000, checkpoint_steps=4000
    )


@pytest.mark.parametrize("kind", ["swap", "select", "forecast", "forecast+"])
@pytest.mark.parametrize(
    ("antennas", "users", "slots"), [(8, 8, 2), (4, 11, 3), (16, 6, 4), (2, 3, 3)]
)
def test_the_network_is_equivariant(rng, kind, antennas, users, slots):
    torch.manual_seed(0)
    action = "select" if kind == "select" else "swap"
    if kind in ("forecast", "forecast+"):
        network = ForecastNetwork(16, sees_moves=kind == "forecast+")
    else:
        network = graph_network(action, 16)
    for parameter in network.parameters():
        parameter.data += 0.1 * torch.randn_like(parameter)
    env = MuMimoSchedulingVecEnv(
        3, antennas=antennas, users=users, slots=slots, action=action, covariance=True
    )
    env.seed(0)
    env.action_space.seed(0)
    env.reset()
    plain = env.step(np.array([env.action_space.sample() for _ in range(3)]))[0]

    order, labels = rng.permutation(users), np.arange(slots)
    larger = users % slots  # slots may change places with those of their own size
    labels[:larger], labels[larger:] = labels[:larger][::-1].copy(), labels[larger:][::-1].copy()

    def reordered(by_pair):
        square, (u, v) = np.zeros((3, users, users), np.float32), np.triu_indices(users, 1)
        square[:, u, v] = square[:, v, u] = by_pair
        return square[:, order[u], order[v]]

    moved = plain | {
        "correlation": plain["correlation"][:, order][:, :, order],
        "error_correlation": plain["error_correlation"][:, order][:, :, order],
        "tried": reordered(plain["tried"]),
    }
    moved |= {"sinr_db": plain["sinr_db"][:, order], "channel": plain["channel"][..., order]}
    moved["schedule"] = plain["schedule"][:, order][:, :, labels]
    with torch.no_grad():
        (first, value), (second, same_value) = (
            network({key: torch.tensor(part) for key, part in each.items()})
            for each in (plain, moved)
        )
    wanted = first.numpy()
    if action == "swap":
        slot = plain["schedule"].argmax(axis=2)
        in_worst = slot == slot[range(3), plain["sinr_db"].argmin(axis=1)][:, None]
        u, v = np.triu_indices(users, 1)
        scored = (in_worst[:, u] | in_worst[:, v]) | (kind == "swap")
        np.testing.assert_array_equal(wanted > -1e8, env.action_masks() & scored)
        wanted = reordered(wanted)
    else:
        wanted = wanted[:, order]
    np.testing.assert_allclose(second, wanted, rtol=1e-3, atol=2e-3)
    np.testing.assert_allclose(same_value, value, rtol=1e-3, atol=1e-3)


def test_training_improves_on_the_untrained_policy(run, tmp_path):
    untrained = train(tmp_path / "run", **TINY, steps=1, learning_rate=0)
    schedulers = {"before": untrained, "after": run, "rival": "lofi++:4"}
    # At 16 users: at 8, a budget of 8 brings any policy near the optimum.
    results = lofi_gym.evaluate(schedulers, channels="geometric", snr_db=20, realizations=400)
    before, after, rival = (row["gap_db"] for row in results.rows)
    assert after < 0.75 * before and after < rival


def test_the_folder_holds_the_best_checkpoint_and_the_logs(run):
    assert {path.name for path in run.iterdir()} == {
        "config.json",
        "best.safetensors",
        "last.safetensors",
        "learning_curve.csv",
        "learning_curve.png",
        "tensorboard",
    }
    logs = EventAccumulator(str(run / "tensorboard")).Reload()
    gaps = [event.value for event in logs.Scalars("validation/gap")]
    assert len(gaps) == len(logs.Scalars("validation/gap_of_lofi++")) == 4
    best = run_folder.load_best(run, make_network(run_folder.read(run).settings))
    assert best.gap == pytest.approx(min(gaps))
    curve = pandas.read_csv(run / "learning_curve.csv")
    assert list(curve) == ["steps", "gap", "gap_of_lofi++:4", "gap_of_guided+:8"]
    assert list(curve["steps"]) == [event.step for event in logs.Scalars("validation/gap")]
    assert list(curve["gap"]) == pytest.approx(gaps)


def test_a_fresh_process_reproduces_the_score(run, python, tmp_path):
    flags = "--antennas 8 --users 8 --channels geometric --snr 20 --realizations 200 --out out"
    assert python(ROOT / "evaluate.py", *flags.split(), "--schedulers", run).returncode == 0
    assert untimed(lofi_gym.load_results(tmp_path / "out")) == untimed(
        lofi_gym.evaluate([run], **SCORING)
    )


def test_a_seed_repeats_the_weights(tmp_path):
    folders = [
        train(tmp_path / str(k), **TINY, steps=600, seed=seed) for k, seed in enumerate((1, 1, 2))
    ]
    gaps = [progress_of(folder).gap for folder in folders]
    assert gaps[0] == gaps[1] != gaps[2]


@pytest.mark.parametrize(
    "changes",
    [
        {"algo": "a2c", "policy": "graph"},
        {"teacher": 0.3, "receiver": "zf", "subcarriers": 3},
        {"policy": "graph", "start": "pairwise", "revert": False, "subcarriers": 2},
        {"policy": "mlp"},
        {"samples": 1},
        {"algo": "imitation", "mix": "default"},
        {"samples": 4, "policy": "graph", "mix": "default", "epochs": 2},
        {"action": "select"},
        {"action": "select", "policy": "mlp", "budget": 2},
        {"objective": "ber", "snr_db": 10},
        {"objective": np.median},
        {"mix": ["4x9x3:5"], "channels": ["rayleigh", "city"]},
        {"channels": gaussian(np.random.default_rng(0), 8, 40), "axes": "bu"},
    ],
)
def test_each_kind_of_run_learns_something_and_plays(tmp_path, changes):
    keywords = TINY | {"steps": 700, "validation": 10} | changes
    folder = train(tmp_path / "run", **keywords)
    settings = run_folder.read(folder).settings
    torch.manual_seed(0)
    start, network = make_network(settings), make_network(settings)
    run_folder.load_last(folder, network, torch.optim.Adam(network.parameters()))
    assert not all(map(torch.equal, start.parameters(), network.parameters()))
    assert lofi_gym.solve(np.eye(8) + 0.1, 0.1, folder).evaluations == settings.budget
    assert lofi_gym.solve(np.eye(8) + 0.1, 0.1, f"{folder}:4").evaluations == 4
    if settings.policy == "mlp":
        with pytest.raises(ValueError, match="is an mlp"):
            lofi_gym.solve(np.eye(10), 0.1, folder)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_goes_on(python, tmp_path, stop):
    folder = tmp_path / "run"
    flags = [f"--{name}={value}" for name, value in TINY.items()]
    with python(
        ROOT / "train.py", *flags, "--checkpoint-steps=500", "--out=run", start=True
    ) as process:
        try:
            wait_for(
                lambda: (folder / "last.safetensors").exists() and progress_of(folder).steps,
                process,
            )
            process.send_signal(stop)
            said = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert "Traceback" not in said and ("--resume" in said) == (stop == signal.SIGINT)
    before = progress_of(folder)
    train(folder, resume=True, steps=before.steps + 1)
    after = progress_of(folder)
    assert run_folder.read(folder).settings.steps == before.steps + 1
    assert (after.rounds, after.best_gap <= before.best_gap) == (before.rounds + 1, True)


def test_resuming_meets_fresh_channels(tmp_path, monkeypatch):
    seen, prepare = [], EpisodeSampler.prepare

    def recording(self, raw):
        if len(raw) > 3:  # fewer are a probe of the network's shapes, which nothing learns from
            seen.extend(raw[:, 0, 0, 0])
        return prepare(self, raw)

    monkeypatch.setattr(EpisodeSampler, "prepare", recording)
    train(tmp_path / "run", **TINY, steps=300)
    count = len(seen)
    train(tmp_path / "run", resume=True, steps=4000)  # past the first round
    assert len(set(seen)) == len(seen) > count


def test_an_existing_run_is_left_as_it_is(run):
    before = {path: path.read_bytes() for path in run.glob("*.*")}
    with pytest.raises(ValueError, match="never overwritten"):
        train(run, **TINY)
    with pytest.raises(ValueError, match="started with gamma"):
        train(run, resume=True, gamma=0.123)
    train(run, resume=True)
    assert {path: path.read_bytes() for path in run.glob("*.*")} == before


def test_loading_imports_nothing_that_the_folder_names(run, tmp_path, monkeypatch):
    folder = shutil.copytree(run, tmp_path / "run")
    (tmp_path / "trap.py").write_text("open(__file__ + '.sprung', 'w').close()\nf = min")
    monkeypatch.syspath_prepend(tmp_path)
    config = json.loads((folder / "config.json").read_text())
    config["settings"] |= {"objective": "trap:f", "teacher": 0}
    (folder / "config.json").write_text(json.dumps(config))
    lofi_gym.solve(np.eye(8), 0.1, folder)
    with pytest.raises(ValueError, match="give objective again"):
        train(folder, resume=True)
    assert not list(tmp_path.glob("*.sprung"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channels": "paper"}, "test set"),
        ({"channels": ["city", "city-test"]}, "test set"),
        ({"algo": "dqn"}, "known: ppo, a2c"),
        ({"algo": "sac", "preset": "cell"}, "'sac'; known: ppo$"),
        ({"algo": "imitation", "teacher": 0.5}, "use algo ppo"),
        ({"algo": "imitation", "objective": np.median}, "built-in objective"),
        ({"samples": 4, "action": "select"}, "action swap"),
        ({"samples": 4, "gamma": 0.9}, "needs samples 1"),
        ({"samples": 1, "mix": "default"}, "several samples"),
        ({"mix": "16x16"}, "such as"),
        ({"device": "abacus"}, "not available"),
        ({"mix": "8x8x2", "policy": "mlp"}, "one size"),
        ({"objective": "x"}, "unknown objective"),
        ({"channels": np.ones((4, 99)), "axes": "bu", "antennas": 16}, "only 4"),
    ],
)
def test_bad_settings_are_refused_before_a_folder_is_made(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        train(tmp_path / "run", **changes)
    assert not (tmp_path / "run").exists()


def test_the_shipped_agents_beat_their_controls_on_fresh_channels():
    names = ["ppo", "guided:8", "ppo:3", "lofi++:4", "ppo-ber"]
    ppo, guided, brief, lofi, for_ber = lofi_gym.evaluate(
        names, channels="city-validation", snr_db=20, seed=1
    ).rows
    assert ppo["gap_db"] < guided["gap_db"] and brief["gap_db"] < lofi["gap_db"]
    assert for_ber["ber"] < ppo["ber"] < lofi["ber"]
    for folder in (ROOT / "lofi_gym" / "agents" / "shipped").iterdir():
        assert sum(path.stat().st_size for path in folder.iterdir()) < 1e6
        assert json.loads((folder / "config.json").read_text())["command"].startswith(
            "python train.py"
        )


def test_the_shipped_agents_on_the_papers_channels(paper):
    results = lofi_gym.evaluate(["ppo", "ppo:3", "lofi++:4"], preset="paper", snr_db=20, repeats=10)
    ppo, brief, lofi = (row["gap_db"] for row in results.rows)
    assert ppo <= 0.5 and brief < lofi
    for protocol, grid, target in ("paper", (15, 20), 17.4), ("physical", (20, 25), 21.1):
        results = lofi_gym.evaluate(
            ["ppo-ber-v1"], channels="paper", protocol=protocol, snr_db=grid, repeats=10
        )
        curve = results.per_channel["ber"].mean(axis=(2, 3)).T
        assert snr_at_target(grid, curve, 0.01)[0] <= target  # log-linear, as in expected.json


def test_validation_uses_no_channel_that_is_trained_on(tmp_path, rng, monkeypatch):
    from lofi_gym.partition.model import link

    seen, prepare = {}, link.prepare

    def recording(raw, snr_db, scenario, rng):  # only the validation prepares 23 at a time
        seen.setdefault(len(raw) == 23, set()).update(raw[:, 0, 0].ravel())
        return prepare(raw, snr_db, scenario, rng)

    monkeypatch.setattr(link, "prepare", recording)
    pool = gaussian(rng, 8, 200)
    changes = {"channels": pool, "axes": "bu", "validation": 23, "steps": 14_400, "rollout": 4096}
    train(tmp_path / "run", **TINY | changes)
    assert len(seen[True]) == 20 and len(seen[False] & set(pool[0])) == 180
    assert not seen[True] & seen[False]


def test_a_second_process_cannot_write_into_a_running_folder(run, python, tmp_path):
    folder = shutil.copytree(run, tmp_path / "run")
    with run_folder.locked(folder, True):
        done = python(ROOT / "train.py", "--resume", "--out", folder, "--steps", "2e4")
    assert done.returncode == 2 and "another process is training" in done.stderr
    assert (folder / "config.json").read_bytes() == (run / "config.json").read_bytes()


def test_an_interrupt_saves_the_steps_since_the_last_checkpoint(tmp_path, monkeypatch):
    from lofi_gym.agents.partition.trainer import PartitionTrainer

    learn = PartitionTrainer.learn

    def interrupted(self, number, remaining):
        if number == 3:
            raise KeyboardInterrupt
        return learn(self, number, remaining)

    monkeypatch.setattr(PartitionTrainer, "learn", interrupted)
    with pytest.raises(KeyboardInterrupt):
        train(tmp_path / "run", **TINY)
    assert progress_of(tmp_path / "run").rounds == 3


@pytest.mark.skipif(
    not Path("/proc/self/maps").exists(), reason="needs Linux's list of mapped files"
)
def test_a_resumed_optimizer_keeps_no_file_mapped(run, tmp_path):
    folder = shutil.copytree(run, tmp_path / "run")
    network = make_network(run_folder.read(folder).settings)
    optimizer = torch.optim.Adam(network.parameters())
    run_folder.load_last(folder, network, optimizer)
    assert optimizer.state and str(folder) not in Path("/proc/self/maps").read_text()


class Tiny(torch.nn.Module):
    def __init__(self, outputs=28):
        super().__init__()
        self.layer = torch.nn.Linear(8, outputs + 1)

    def forward(self, observation):
        return self.layer(observation["sinr_db"] / 10).split(
            [self.layer.out_features - 1, 1], dim=1
        )


def test_a_users_own_network_is_stored_by_name_and_given_again(tmp_path):
    network = Tiny()
    before = network.layer.weight.clone()
    folder = train(tmp_path / "run", **TINY, steps=600, policy=network)
    assert not torch.equal(before, network.layer.weight)
    assert json.loads((folder / "config.json").read_text())["settings"]["policy"] == "<Tiny>"
    for action in (
        lambda: lofi_gym.make_policy(folder),
        lambda: train(folder, resume=True, steps=900),
    ):
        with pytest.raises(ValueError, match="never import code"):
            action()
    train(folder, resume=True, steps=900, policy=Tiny)
    assert lofi_gym.evaluate([folder], **SCORING, policy=Tiny).rows[0]["evaluations"] == 8
    with pytest.raises(
        ValueError, match=r"must return two tensors of shapes \[\(2, 28\), \(2, 1\)\]"
    ):
        train(tmp_path / "other", **TINY, policy=Tiny(5))
    assert not (tmp_path / "other").exists()


def test_the_agent_sees_no_phase_between_users(rng):
    """So it cannot solve a slot: turning each user's beams apart changes none of its inputs."""
    policy = lofi_gym.make_policy("ppo")
    env = lofi_gym.MuMimoSchedulingVectorEnv(40, **policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    beams = np.fft.fft(observation["channel"][:, 0] + 1j * observation["channel"][:, 1], axis=1)
    turned = np.fft.ifft(beams * np.exp(2j * np.pi * rng.random(beams.shape)), axis=1)
    other = observation | {"channel": np.stack([turned.real, turned.imag], axis=1)}
    np.testing.assert_array_equal(policy.predict(other)[0], policy.predict(observation)[0])


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot replace a file that is open")
def test_a_checkpoint_is_read_whole_while_training_replaces_it(run, python, tmp_path):
    folder = shutil.copytree(run, tmp_path / "run")
    network = make_network(run_folder.read(folder).settings)
    for steps in 1, 2:
        network.direct.data += 1
        run_folder.save_best(folder, network, run_folder.Progress(steps=steps))
        shutil.copy(folder / "best.safetensors", tmp_path / str(steps))
    replace = "os.link(k, 'new'); os.replace('new', 'run/best.safetensors')"
    script = f"import os\nwhile True:\n for k in '12': {replace}"
    with python("-c", script, start=True) as writer:
        try:
            wait_for(lambda: run_folder.load_best(folder).steps == 1, writer)
            seen = {run_folder.load_best(folder).steps for _ in range(300)}
        finally:
            writer.kill()
    assert seen <= {1, 2}
