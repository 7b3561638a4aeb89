import re
import shlex

import numpy as np
import pytest
from conftest import ROOT
from twins import gaussian

import lofi_gym
from lofi_gym import _progress
from lofi_gym.cli import evaluate, raytrace, train


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch, no_figures):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("command", "flags", "message"),
    [
        (evaluate, "--schedulers best", "known: none, random"),
        (evaluate, "--channels gone.mat", "does not exist"),
        (evaluate, "--users 32 --schedulers exhaustive", "use exact"),
        (evaluate, "--snr nan", "snr_db"),
        (evaluate, "--users many", "invalid int"),
        (evaluate, "--redraw nowhere", "does not exist"),
        (evaluate, "--schedulers .", "no run folder"),
        (evaluate, "--schedulers missing:f", "cannot load"),
        (evaluate, "--cluster nonsense://127.0.0.1:1", "Dask"),
        (evaluate, "--schedulers lofi+:4", "did you mean lofi++?"),
        (evaluate, "--user 8", "did you mean --users?"),
        (evaluate, "--channels citty", "did you mean city?"),
        (evaluate, "--schedulers runs/ppo-9", "the run folder runs/ppo-9 does not exist"),
        (evaluate, "--schedulers PPO=runs/ppo-*", "no run folder matches"),
        (evaluate, "--schedulers model.zip", "write sb3:model.zip"),
        (evaluate, "--schedulers pf", "plays the cell problem"),
        (evaluate, "--schedulers sus@ber", "fixed rule"),
        (evaluate, "--snr 0:0:5", "START:STEP:STOP"),
        (evaluate, "--sweep protocol=1,2", "a sweep of protocol takes names"),
        (evaluate, "--sweep users=few,many", "users must be a number"),
        (evaluate, "--sweep estimator=ls,perfct", "did you mean perfect?"),
        (evaluate, "--sweep seed=1:1e9", "over 10,000 values"),
        (evaluate, "--speed 30", "did you mean --speed-kmh?"),
        (evaluate, "--lr 0.1", "--lr 0.1 (see --help)"),
        (evaluate, "--schedulers mine.py", "write mine:NAME"),
        (evaluate, "--schedulers code/mine.py:best", "write mine:best"),
        (evaluate, "--preset cell --snr 0 9 --sweep users=4,8", "sweep only one"),
        (evaluate, "--sweep users=8,16 --users 4", "users is swept"),
        (evaluate, "--load 3", "of the cell, not of the partition; add --preset with one of cell,"),
        (evaluate, "--receiver zf --antennas 4", "8 users for 4 antennas"),
        (evaluate, "--preset cell --slots 3", "leave out --preset"),
        (evaluate, "--preset cell --schedulers pf-exact", "past its limit"),
        (evaluate, "--preset cell --channels rayleigh", "needs a trace"),
        (train, "--preset cell --channels city-sub6-test", "test set"),
        (train, "--preset paper", "test set"),
        (train, "--algo dqn", "known: ppo, a2c"),
        (train, "--resume", "no run"),
        (train, "--channels city-test", "test set"),
        (raytrace, "--scene munich --out a.npz", "go together"),
    ],
)
def test_bad_input_gets_one_line(capsys, tmp_path, command, flags, message):
    try:
        code = command.main(flags.split())
    except SystemExit as stop:
        code = stop.code
    (line,) = capsys.readouterr().err.splitlines()
    assert code == 2 and line.startswith("error: ") and message in line
    assert not list(tmp_path.iterdir())


def test_a_switch_that_a_preset_turns_on_can_be_turned_off():
    assert vars(evaluate._parser().parse_args(["--no-robust-prediction", "--schedules"])) == {
        "robust_prediction": False,
        "schedules": True,
    }


def test_flags_reach_the_settings(tmp_path, rng, capsys):
    np.savez("h.npz", A=gaussian(rng, 6, 4, 3), B=gaussian(rng, 2, 2))
    flags = "--channels h.npz --key A --axes ubn --antennas 4 --users 6 --slots 3 --snr -5 10"
    more = "--power-control-db off --schedulers exact --protocol paper --out out"
    assert evaluate.main(f"{flags} {more}".split()) == 0
    config = lofi_gym.load_results("out").config
    assert (config["realizations"], config["snr_db"], config["power_control_db"]) == (
        3,
        [-5, 10],
        None,
    )
    assert "protocol paper" in capsys.readouterr().out


def test_users_parts_come_from_a_module_and_a_failure_shows_in_the_exit_code(tmp_path, python):
    (tmp_path / "parts.py").write_text(
        "import numpy as np\n"
        "def factory():\n    return lambda evaluator: evaluator.random_schedule()\n"
        "def broken(evaluator):\n    raise KeyError('oops')\n"
        "def second(sinr):\n    return np.sort(sinr)[1]\n"
        "class Source:\n    def sample(self, rng, *shape):\n        return rng.normal(size=shape)\n"
    )
    flags = (
        "--schedulers parts:factory parts:broken --objective parts:second --channels parts:Source"
    )
    done = python(ROOT / "evaluate.py", *flags.split(), "--users=6", "--realizations=4", "--jobs=2")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "parts:broken failed" in done.stdout
    assert lofi_gym.load_results(next(tmp_path.glob("results/*"))).schedulers == ["parts:factory"]


def untimed_table(said):
    """The terminal's rows without their last column, the time."""
    rows = re.split(r"-{20,}\n", said)[-1].splitlines()
    return "\n".join(" ".join(row.split()[:-1]) for row in rows if "  " in row)


def test_training_ends_with_a_comparison_and_the_command_that_repeats_it(capsys):
    flags = "--algo ppo --antennas 8 --users 8 --steps 300 --validation 10 --objective sum-mse"
    assert train.main(flags.split()) == 0
    said = capsys.readouterr().out
    command = shlex.split(said.splitlines()[-1])
    assert evaluate.main(command[1 + (command[0] == "python") :]) == 0
    table = untimed_table(said)
    assert "ppo-1" in table and table == untimed_table(capsys.readouterr().out)


@pytest.mark.parametrize("shown", [True, False])
def test_a_log_file_shows_progress_before_the_end(shown, monkeypatch, capsys):
    monkeypatch.setattr(_progress, "_SECONDS_BETWEEN_LINES", 0)
    with _progress.progress_bar("working", 4, 0, shown) as bar:
        bar.advance(1, "a note")
        assert ("25%" in capsys.readouterr().err) == shown


def test_habits_on_the_command_line(tmp_path, capsys):
    for seed in "01":
        assert (
            train.main(
                f"--algo PPO --users 6 --steps 2e2 --validation 5 --width 4 --seed {seed}".split()
            )
            == 0
        )
    flags = "--snr -10:20:30 --modulation 64QAM --users 6 --realizations 1e1 --channels Geometric"
    assert evaluate.main([*flags.split(), "--schedulers", "LoFi++:4,SUS", "PPO=runs/ppo-*"]) == 0
    (folder,) = tmp_path.glob("results/*")
    results = lofi_gym.load_results(folder)
    assert results.schedulers == ["lofi++:4", "sus", "PPO"] and results.summary[2]["seeds"] == 2
    assert (results.config["snr_db"], results.config["modulation"]) == ([-10, 10, 30], "64qam")
    assert folder.name.startswith("partition_Geometric_modulation-64QAM")
    both = lofi_gym.evaluate({"a": "runs/ppo-?", "b": "runs/ppo-[2-9]:3"}, users=6, realizations=2)
    assert [entry["seeds"] for entry in both.summary] == [2, 1]
    capsys.readouterr()
    assert evaluate.main(["--list"]) == 0
    assert {"tabu:N", "pf-lofi:K", "city-sub6", "umi", "deadlines"} <= set(
        capsys.readouterr().out.split()
    )
    with pytest.raises(SystemExit):
        train.main(["--version"])
    assert capsys.readouterr().out == f"lofi-gym {lofi_gym.__version__}\n"


def test_training_for_the_cell_ends_with_a_comparison_that_can_be_repeated(capsys):
    assert (
        train.main(
            "--preset deadlines --users 6 --horizon 20 --steps 300 --validation 3 "
            "--speed-kmh 5".split()
        )
        == 0
    )
    said = capsys.readouterr().out
    command = said.splitlines()[-1].split()
    assert evaluate.main(command[1 + (command[0] == "python") :]) == 0
    table = untimed_table(said)
    assert "runs/ppo-deadlines-1" in table and table == untimed_table(capsys.readouterr().out)
