import json
import shlex
import threading

import pytest
import small_suite
from conftest import ROOT
from scipy import stats
from small_suite import SMALL

import lofi_gym
from lofi_gym import benchmark, load_entry
from lofi_gym.cli.benchmark import main
from lofi_gym.suite import reference
from lofi_gym.suite.playing import Play
from lofi_gym.suite.tasks import SPLITS, TASKS

RULES = {"partition-16": "guided+", "deadlines": "edf", "ftp": "pf", "network": "pf-protect"}
pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


@pytest.fixture(scope="module", autouse=True)
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("references")
    with small_suite.installed(folder):
        for split in SPLITS:
            assert (
                main(
                    ["--references", "--split", split, "--out", f"{folder / split}", "--jobs", "1"]
                )
                == 0
            )
            (folder / split / reference.file_name(split)).rename(
                folder / reference.file_name(split)
            )
        yield folder


def without_times(path):
    content = json.loads(path.read_text())
    for row in content["rows"]:
        assert row.pop("seconds") > 0
    return content


def refused(task, scheduler, **keywords):
    with pytest.warns(UserWarning, match=f"{task} gets no score"):
        entry = benchmark({task: scheduler}, **keywords)
    (row,) = entry.rows
    assert (row["value"], row["score"], row["score_ci"]) == (None, None, None)
    assert entry.summary["missing"][task] == row["error"]
    return row["error"]


def best_of(count):
    return lambda evaluator: max((evaluator.random_schedule() for _ in range(count)), key=evaluator)


@pytest.mark.parametrize(("name", "score"), [("random", 0), ("oracle", 100)])
def test_random_scores_0_and_oracle_100(name, score):
    entry = benchmark(dict.fromkeys(TASKS, name))
    assert [row["task"] for row in entry.rows] == list(SMALL)
    for row in entry.rows:
        assert [row["score"], *row["score_ci"]] == pytest.approx([score] * 3, abs=1e-9)
    assert [entry.summary["iqm"], *entry.summary["iqm_ci"]] == pytest.approx([score] * 3, abs=1e-9)
    assert any("it is the oracle" in note for note in entry.notes) == (name == "oracle")


def test_values_and_scores_are_those_of_evaluate():
    entry = benchmark(RULES, "validation")
    for row in entry.rows:
        task, names = SMALL[row["task"]], [RULES[row["task"]], "random", "oracle"]
        keywords = task.keywords("validation") | {"baseline": "random"}
        seed = {"seed": [keywords.pop("seed")]}  # a sweep leaves out the curves
        results = lofi_gym.evaluate(names, preset=task.preset, sweep=seed, **keywords)
        ours, random, oracle = (found[task.metric] for found in results.rows)
        assert row["value"] == pytest.approx(ours, rel=1e-6)
        assert row["score"] == pytest.approx(100 * (ours - random) / (oracle - random), abs=1e-3)
        assert row["evaluations"] == pytest.approx(results.rows[0]["evaluations"])
    assert entry.summary["iqm"] == pytest.approx(stats.trim_mean(entry.scores, 0.25, axis=None))
    assert "validation split, which is for development" in entry.notes[-1]


@pytest.mark.parametrize("task", SMALL)
def test_only_random_is_played_beside_the_scheduler(task):
    play = Play(task, "test", [RULES[task]])
    assert set(play.study.names) == {*play.members, "random"}


def test_a_failure_costs_its_task_and_the_summary():
    def broken(observation):
        raise RuntimeError("line one\n\x1b[2Jline two")

    with pytest.warns(UserWarning, match="deadlines gets no score: it failed: RuntimeError"):
        entry = benchmark({"partition-16": "guided+", "deadlines": broken})
    assert entry.rows[0]["score"] > 50 and entry.rows[1]["score"] is None
    assert entry.summary["iqm"] is None and entry.summary["partial_iqm"] is None
    assert entry.summary["missing"]["ftp"] == "not entered"
    assert "deadlines has no score: it failed" in repr(entry) and "\x1b" not in repr(entry)


@pytest.mark.parametrize(
    ("task", "scheduler", "reason"),
    [
        ("partition-16", "pf", "plays the cell problem"),
        ("partition-16", "none", "no schedule"),
        ("partition-16", "guided+:5", "up to 5 evaluations for a decision, and the budget is 4"),
        ("partition-16", ["guided+", "lofi++:3"], "up to 6 evaluations"),
        ("partition-16", "tabu:3", "the budget is 4"),
        ("partition-16", "exact", "passes the budget"),
        ("partition-16", ["oracle", "random"], "the budget is 4"),
        ("deadlines", "tunde", "did you mean tuned"),
        ("deadlines", ["edf", "oracle"], "true channel"),
    ],
)
def test_what_gets_no_score(task, scheduler, reason):
    assert reason in refused(task, scheduler)


def test_the_budget_holds_for_each_decision_and_not_for_the_mean():
    def thrifty(evaluator):
        return best_of(5 if evaluator.rng.random() < 0.05 else 1)(evaluator)

    assert "up to 5 evaluations" in refused("partition-16", thrifty)
    entry = benchmark({"partition-16": best_of(4)})
    assert entry.rows[0]["evaluations"] == 4 and "]+" in repr(entry)


def test_a_genie_gets_no_score_whatever_it_is_called():
    def oracle(observation):
        return -observation["throughput"]

    oracle.genie = True
    assert "true channel" in refused("deadlines", oracle)
    assert "true channel" in refused("ftp", lofi_gym.make_policy("pf", preset="ftp", genie=True))


def test_a_scheduler_sets_its_rules_and_no_setting():
    def shortest(observation):
        return -observation["queue"] / 1e3

    plain = benchmark({"deadlines": shortest}).rows[0]
    shortest.env_kwargs = {"load": 1, "deadline": 100}
    asking = benchmark({"deadlines": shortest}).rows[0]
    assert asking["runs"] == plain["runs"] and "left out" in " ".join(asking["notes"])
    shortest.env_kwargs = {"backoff_db": 9}
    careful = benchmark({"deadlines": shortest}).rows[0]
    assert careful["runs"] != plain["runs"] and "backoff_db=9" in careful["rules"]


def test_a_central_scheduler_is_marked():
    entry = benchmark({"network": "wmmse"})
    assert entry.rows[0]["knows"] == "all estimates" and "] c " in repr(entry)


def test_a_stock_model_enters_with_its_steps_unless_it_saw_the_test_channels(tmp_path, capsys):
    from stable_baselines3 import PPO

    from lofi_gym.agents import MuMimoSchedulingVecEnv

    def trained(channels):
        env = MuMimoSchedulingVecEnv(4, channels=channels, antennas=8, users=8, budget=4)
        return PPO("MlpPolicy", lofi_gym.RankedUsers(env), n_steps=4, batch_size=16).learn(32)

    seen = trained(SMALL["partition-16"].keywords("test")["channels"])
    assert "was trained on channels" in refused("partition-16", seen)
    assert "may flatter" in " ".join(benchmark({"partition-16": seen}, "validation").notes)
    model = trained("geometric")
    entry = benchmark({"partition-16": model})
    (row,) = entry.rows
    assert (row["training_steps"], row["trained_on"]) == (32, ["geometric"])
    assert not [note for note in entry.notes if "can copy" in note or "not known" in note]
    model.save(tmp_path / "model.zip")
    main([f"partition-16=sb3:{tmp_path / 'model.zip'}", "--out", str(tmp_path / "out")])
    (loaded,) = load_entry(tmp_path / "out").rows
    assert (loaded["runs"], loaded["training_steps"]) == (row["runs"], 32)
    assert "Its environment cannot be seen" in capsys.readouterr().out
    assert "training channels are not known" in load_entry(tmp_path / "out").notes[-1]


def test_our_agent_is_labelled_with_its_steps():
    config = json.loads((ROOT / "lofi_gym/agents/shipped/ppo/config.json").read_text())
    (row,) = benchmark({"partition-16": "ppo"}).rows
    assert row["kind"].startswith("agent, PPO") and row["most_evaluations"] == 4
    assert row["training_steps"] == config["settings"]["steps"]


def test_seeds_are_rows_of_the_array_and_copies_count_once():
    alone = [benchmark({"partition-16": name}).rows[0] for name in ("lofi", "guided")]
    entry = benchmark({"partition-16": ["lofi", "guided"], "deadlines": "edf"})
    assert entry.scores[:, 0] == pytest.approx([row["score"] for row in alone])
    assert entry.scores.shape == (2, 2) and "also differ in kind" in entry.notes[0]
    copies = benchmark({"partition-16": ["lofi"] * 3})
    assert copies.rows[0]["seeds"] == 1 and "are copies" in copies.notes[-1]
    assert copies.rows[0]["score_ci"] == pytest.approx(alone[0]["score_ci"])


def test_another_simulator_gives_no_score(monkeypatch):
    easier = SMALL["partition-16"].settings | {"snr_db": 21}
    monkeypatch.setitem(TASKS, "partition-16", SMALL["partition-16"]._replace(settings=easier))
    assert "did not give its stored values" in refused("partition-16", "guided+")


@pytest.mark.parametrize(
    ("schedulers", "keywords", "message"),
    [
        (RULES, {"realizations": 5}, "takes no realizations: the settings of its tasks are frozen"),
        (RULES, {"split": "train"}, "unknown split"),
        (RULES, {"name": "a\nb"}, "printable text"),
        (RULES, {"resume": True}, "resume needs out"),
        ("tuned", {}, "must be a dict"),
        ({}, {}, "must be a dict"),
        ({"dedlines": "pf"}, {}, "did you mean deadlines"),
        ({"ftp": "pf", "FTP": "pf"}, {}, "named twice"),
        ({"ftp": []}, {}, "number of seeds"),
        ({"ftp": ["pf"] * 2, "deadlines": ["pf"] * 3}, {}, "same number of seeds"),
    ],
)
def test_bad_input_is_refused_before_any_work(monkeypatch, schedulers, keywords, message):
    monkeypatch.setattr("lofi_gym.suite.running.play_all", None)
    with pytest.raises(ValueError, match=message):
        benchmark(schedulers, **keywords)


def test_one_process_two_and_a_cluster_give_one_entry(tmp_path):
    distributed = pytest.importorskip("distributed")
    schedulers = {"partition-16": small_suite.OwnGenerator(), "deadlines": "edf"}
    benchmark(schedulers, out=tmp_path / "one")
    benchmark(schedulers, out=tmp_path / "two", jobs=2)
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        benchmark(schedulers, out=tmp_path / "dask", cluster=cluster.scheduler_address)
    one, two, dask = (without_times(tmp_path / k / "entry.json") for k in ("one", "two", "dask"))
    assert one == two == dask


def test_a_scheduler_that_cannot_be_copied_is_noted():
    scheduler = small_suite.OwnGenerator()
    scheduler.lock = threading.Lock()
    assert "carries over" in benchmark({"partition-16": scheduler}).notes[0]


MORTAL = """
import os, pathlib, signal, small_suite

class Mortal(small_suite.OwnGenerator):
    def __call__(self, evaluator):
        with open("calls", "a") as calls:
            calls.write(".")
        if os.path.getsize("calls") == 150:
            os.kill(os.getpid(), signal.SIGKILL)
        return super().__call__(evaluator)
"""


def test_a_killed_run_goes_on_to_the_same_entry(python, tmp_path, folder, monkeypatch):
    (tmp_path / "mortal.py").write_text(MORTAL)
    arguments = ["partition-16=mortal:Mortal", "deadlines=edf", "--jobs", "1"]
    program = f"""
import sys; sys.path.append({str(ROOT / "tests")!r})
import pathlib, small_suite
from lofi_gym.cli.benchmark import main
with small_suite.installed(pathlib.Path({str(folder)!r})):
    main({arguments})
"""
    assert python("-c", program).returncode == -9
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    assert main([*arguments, "--resume", "--save", "resumed.json"]) == 0
    assert (tmp_path / "calls").stat().st_size == 150 + 150  # the first 100 drops were kept
    assert main([*arguments, "--out", "whole"]) == 0
    assert without_times(tmp_path / "resumed.json") == without_times(tmp_path / "whole/entry.json")


def test_the_command_enters_several_tasks_and_says_what_failed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    words = [
        "ftp,network=no-such",
        "--name",
        "Mine",
        "partition-16=lofi",
        "partition-16=guided",
        "edf",
    ]
    assert main([*words, "--save", "entries/mine.json", "--jobs", "1"]) == 1
    entry = load_entry("entries/mine.json")
    assert [row["scheduler"] for row in entry.rows] == ["lofi, guided", "edf", "no-such", "no-such"]
    assert (
        "No score for the suite, because there is none on ftp, network" in capsys.readouterr().out
    )
    assert main(["--leaderboard", "entries"]) == 0
    assert "| Mine | no score |" in (tmp_path / "docs" / "leaderboard.md").read_text("utf-8")
    assert main(["partition-16=lofi", "--name", "Other", "--save", "entries/mine.json"]) == 2
    assert load_entry("entries/mine.json").rows == entry.rows


def test_an_entrys_command_makes_it_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    words = ["partition-16=lofi++", "--name", "A's rules", "pf", "--description", "Two, $words"]
    assert main([*words, "--save", "first.json", "--out", "work", "--jobs", "1"]) == 0
    program, *stored = shlex.split(load_entry("first.json").about["command"])
    assert program == "lofi-benchmark"
    assert main([*stored, "--save", "second.json", "--jobs", "1"]) == 0
    assert without_times(tmp_path / "first.json") == without_times(tmp_path / "second.json")


def test_the_command_refuses_a_setting(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["tuned", "--horizon", "10"])
    assert "--horizon. The settings of a task are frozen" in capsys.readouterr().err
