"""No number may mislead: each test here is a way in which one did."""

import json
import shutil
import warnings

import numpy as np
import pytest
import twins
from conftest import ROOT
from twins import gaussian, untimed

import lofi_gym
from lofi_gym.evaluation.statistics import Bootstrap
from lofi_gym.policies.fingerprint import fingerprint

pytestmark = pytest.mark.usefixtures("no_figures")
SMALL = {"antennas": 8, "users": 8, "realizations": 40, "snr_db": (10, 20)}


def noted(results, words):
    return any(words in note for note in results.notes)


def loud_only(change):
    """A scheduler that `change()` alters only at high SNR, and so not in the first chunk."""

    def scheduler(evaluator):
        loud = np.sum(np.abs(evaluator.channel) ** 2) > 500
        return np.roll(np.arange(8) // 4, change() * loud)

    return scheduler


def test_changed_code_is_never_answered_with_old_numbers(tmp_path):
    first = lofi_gym.evaluate([loud_only(lambda: 0)], **SMALL, out=tmp_path)
    with pytest.raises(ValueError, match="scheduler no longer gives"):
        lofi_gym.evaluate([loud_only(lambda: 1)], **SMALL, out=tmp_path)
    with pytest.warns(UserWarning, match="Reused saved work.*scheduler"):
        again = lofi_gym.evaluate([loud_only(lambda: 0)], **SMALL, out=tmp_path)
    assert again.rows == first.rows and noted(lofi_gym.load_results(tmp_path), "Reused")


def test_code_that_reads_a_file_is_run_again(tmp_path):
    def run(content):
        (tmp_path / "shift").write_text(content)
        scheduler = loud_only(lambda: int((tmp_path / "shift").read_text()))
        return lofi_gym.evaluate([scheduler], **SMALL, out=tmp_path / "out")

    first, again = run("0"), run("0")
    assert untimed(first) == untimed(again) and first.rows[0]["seconds"] != again.rows[0]["seconds"]
    assert noted(again, "not reused for scheduler")
    with pytest.raises(ValueError, match="no longer gives"):
        run("1")


@pytest.mark.parametrize("part", ["objective", "estimator"])
def test_a_changed_objective_or_estimator_is_found(tmp_path, part):
    def run(factor):
        own = {
            "objective": lambda sinr: sinr.min() * (factor if sinr.max() > 60 else 1),
            "estimator": lambda pilots, variance: pilots * factor,
        }
        return lofi_gym.evaluate(["sus"], **SMALL, **{part: own[part]}, out=tmp_path)

    run(1)
    with pytest.raises(ValueError, match="no longer gives"):
        run(2)


def test_a_fingerprint_follows_weights_helpers_and_attributes():
    first, second = (lofi_gym.make_policy("ppo") for _ in range(2))
    assert (
        first.fingerprint()
        == second.fingerprint()
        not in (None, lofi_gym.make_policy("ppo:3").fingerprint())
    )
    next(second.network.parameters()).data[0] += 1e-3
    assert first.fingerprint() != second.fingerprint()

    def made(body):
        scope = {"np": np}
        exec(
            f"TABLE = np.ones(3)\nclass Helper:\n    def go(self): return {body}\n"
            "def f(e): return Helper().go()",
            scope,
        )
        return scope

    one, other = made("TABLE[0]"), made("TABLE[0]")
    assert (
        fingerprint(one["f"])
        == fingerprint(other["f"])
        not in (None, fingerprint(made("TABLE[1]")["f"]))
    )
    other["TABLE"][2] = 5
    assert fingerprint(one["f"]) != fingerprint(other["f"])
    assert fingerprint(made("np.load('w.npy')")["f"]) is None


def test_every_output_marks_another_objective_and_uncounted_work(tmp_path):
    names = ["exhaustive", "lofi++:4@BER", "opt", "lofi++:4", "ppo-ber"]
    results = lofi_gym.evaluate(names, **SMALL, out=tmp_path)
    assert [entry["objective"] for entry in results.summary] == [
        "sum-mse",
        "ber",
        "sum-mse",
        "min-sinr",
        "ber",
    ]
    asked_for_ber = lofi_gym.evaluate(["lofi++:4"], **SMALL, objective="ber")
    assert (
        results.row("lofi++:4@ber")["ber"]
        == asked_for_ber.rows[1]["ber"]
        != results.row("lofi++:4")["ber"]
    )
    for text in (
        str(results),
        *((tmp_path / name).read_text("utf-8") for name in ("tables.md", "report.html")),
    ):
        assert (
            0
            < text.index("The objective min-sinr")
            < text.index("exhaustive@sum-mse")
            < text.index("ppo-ber@ber")
        )
        assert "80+" in text and "8,000 gradients" in text
    assert "Exhaustive (for sum-mse)" in (tmp_path / "tables.tex").read_text("utf-8")
    assert "8,000 gradients" in (tmp_path / "summary.csv").read_text("utf-8")


def test_achieved_is_the_estimates_equalizer_on_the_true_channel(rng):
    channels, schedule = gaussian(rng, 6, 4, 6), np.arange(6) % 2
    wrong = channels + 0.4 * gaussian(rng, 6, 4, 6)
    row = lofi_gym.evaluate(
        {"mine": lambda e: schedule},
        channels=channels,
        axes="nbu",
        snr_db=15,
        power_control_db=None,
        estimator=lambda p, v: wrong,
    ).rows[0]
    sinr = np.empty((6, 6))
    for n, (h, estimate) in enumerate(zip(channels, wrong, strict=True)):
        noise = np.linalg.norm(h) ** 2 / 8 / 10**1.5
        for own in schedule == 0, schedule == 1:
            w = twins.equalizer(estimate[:, own], noise)
            heard = np.abs(w.conj().T @ h[:, own]) ** 2
            rest = heard.sum(axis=1) - heard.diagonal() + noise * np.linalg.norm(w, axis=0) ** 2
            sinr[n, own] = heard.diagonal() / rest
    assert row["achieved_min_sinr_db"] == pytest.approx(
        np.mean(10 * np.log10(sinr.min(axis=1))), abs=1e-4
    )
    assert row["achieved_sum_rate"] == pytest.approx(
        np.log2(1 + sinr).sum(axis=1).mean() / 2, rel=1e-5
    )
    assert row["min_sinr_db"] > row["achieved_min_sinr_db"] + 3


def test_the_crossing_does_not_depend_on_the_grid():
    fine, usual, coarse = (
        lofi_gym.evaluate(["lofi++:4"], snr_db=grid, reference="off").summary[0]
        for grid in (range(17, 28), (5, 10, 15, 20, 25, 30), (0, 30))
    )
    for entry in usual, coarse:
        assert entry["snr_at_1pct_db"] == pytest.approx(fine["snr_at_1pct_db"], abs=0.01)
        assert entry["snr_at_1pct_db_ci"] == pytest.approx(fine["snr_at_1pct_db_ci"], abs=0.2)


def test_intervals_cover_or_say_that_they_may_not(rng):
    results = lofi_gym.evaluate(
        ["lofi++:4"], channels="city", realizations=8000, snr_db=(20, 30), reference="off"
    )
    for snr, count, least in (
        (0, 300, 0.92),
        (0, 20, 0.9),
        (1, 300, 0.89),
        (1, 100, 0.85),
        (1, 20, 0.7),
    ):
        ber, bootstrap = (
            results.per_channel["ber"][0, snr, 0].astype(float),
            Bootstrap(np.arange(count)),
        )
        samples = rng.choice(ber, (400, count))
        low, high = np.array([bootstrap.mean("x", each)["x_ci"] for each in samples]).T
        covered = (low <= ber.mean()) & (ber.mean() <= high)
        warned = [bootstrap.carriers(each) < min(10, count / 3) for each in samples]
        assert least <= covered.mean() <= 0.99 and np.mean(covered | warned) >= 0.92, (snr, count)
    assert noted(
        lofi_gym.evaluate(["lofi++:4"], realizations=60, snr_db=35), "A few channels carry"
    )


def test_one_matrix_is_one_realization(rng):
    matrix = gaussian(rng, 16, 16)
    assert (
        lofi_gym.evaluate(["sus"], channels=matrix, axes="bu", snr_db=20).config["realizations"]
        == 1
    )
    results = lofi_gym.evaluate(["sus"], channels=matrix, axes="bu", snr_db=20, realizations=300)
    assert results.rows[0]["min_sinr_db_ci"] is None and noted(results, "few channels")


@pytest.mark.parametrize("order", ["nnbu", "shuffled"])
def test_subcarriers_of_one_channel_stay_together(rng, order):
    wide = lofi_gym.load_channels("city").sample(rng, 20, 16, 16, subcarriers=30, bandwidth_mhz=5)
    flat = wide.reshape(600, 16, 16)
    given = (wide, None, "nnbu") if order == "nnbu" else (rng.permutation(flat), None, "nbu")
    source, options = lofi_gym.load_channels(*given), {"snr_db": 20, "reference": "off"}
    whole, subset = (
        lofi_gym.evaluate(["sus"], channels=source, realizations=n, **options) for n in (600, 20)
    )
    assert whole.about["groups"] == subset.about["groups"] == 20 and noted(whole, "alike")
    by_channel = (
        whole.per_channel["min_sinr_db"]
        .ravel()[np.argsort(source.groups, kind="stable")]
        .reshape(20, 30)
        .mean(1)
    )
    assert np.ptp(whole.rows[0]["min_sinr_db_ci"]) > 4 * by_channel.std() / np.sqrt(20)
    training, validation = source.hold_out(16)
    assert len(validation.values) == 60 and not set(training._known) & set(validation._known)


@pytest.mark.parametrize(("name", "size"), [("city", 16), ("geometric", 4), ("rayleigh", 2)])
def test_independent_channels_are_not_grouped(rng, name, size):
    channels = lofi_gym.load_channels(name).sample(rng, 1500, size, size)
    assert len(set(lofi_gym.load_channels(channels, axes="nbu").groups)) > 1480


@pytest.fixture
def trained_on_a_file(tmp_path, rng):
    from lofi_gym.agents import train

    np.save(tmp_path / "mine.npy", gaussian(rng, 60, 6, 6))
    options = {
        "channels": tmp_path / "mine.npy",
        "axes": "nbu",
        "steps": 200,
        "validation": 5,
        "width": 4,
    }
    return train(tmp_path / "run", **options)


def test_evaluating_on_training_channels_is_noted(trained_on_a_file, tmp_path, rng):
    copy = np.load(tmp_path / "mine.npy")[10:40].transpose(1, 2, 0).astype(np.complex64)
    with pytest.warns(UserWarning, match="was trained on channels that are in the array"):
        results = lofi_gym.evaluate([trained_on_a_file], channels=copy, axes="bun", snr_db=20)
    assert "was trained on" in " ".join(str(results).split())
    for scheduler, channels, wanted in [
        (trained_on_a_file, lofi_gym.load_channels(gaussian(rng, 9, 6, 6), axes="nbu"), False),
        ("ppo", "city", True),
        ("ppo-v1", "city", True),
        ("ppo", "city-validation", False),
        ("ppo", "city-test", False),
    ]:
        results = lofi_gym.evaluate([scheduler], channels=channels, snr_db=20, realizations=2)
        assert noted(results, "was trained on") == wanted, (scheduler, channels)


def test_resuming_refuses_a_replaced_channel_file(trained_on_a_file, tmp_path, rng):
    from lofi_gym.agents import train

    np.save(tmp_path / "mine.npy", gaussian(rng, 60, 6, 6))
    with pytest.raises(ValueError, match="no longer holds the channels"):
        train(trained_on_a_file, resume=True, steps=400)
    assert json.loads((trained_on_a_file / "config.json").read_text())["settings"]["steps"] == 200


@pytest.mark.parametrize("name", ["city-test", "city-sub6-test"])
def test_a_test_pool_is_known_under_any_name(tmp_path, name):
    from lofi_gym.agents import train

    copy = shutil.copy(
        ROOT / "lofi_gym" / "channels" / "data" / f"{name}.npz", tmp_path / "fine.npz"
    )
    part = lofi_gym.load_channels(name).hold_out(16)[1]
    part.origin = part.origin | {"sites": []}
    for channels in copy, part:
        with pytest.raises(ValueError, match=f"holds the test set {name}"):
            train(tmp_path / "run", channels=channels)


def test_the_papers_channels_are_known_in_any_file(paper, tmp_path):
    from lofi_gym.agents import train

    np.save(tmp_path / "h.npy", lofi_gym.load_channels("paper").matrices[:70].astype(np.complex64))
    with pytest.raises(ValueError, match="holds the test set paper"):
        train(tmp_path / "run", channels=tmp_path / "h.npy", axes="nbu")


def test_the_budget_is_applied_or_noted():
    results = lofi_gym.evaluate(["ppo", "guided", "lofi++", "ppo:3", "lofi:3"], **SMALL, budget=4)
    assert [entry["evaluations"] for entry in results.summary] == [4, 4, 4, 3, 6]
    assert noted(results, "does not apply to ppo:3, lofi:3")


def test_the_reference_says_its_cost_and_can_be_skipped(caplog):
    calls = []

    def slow(sinr):
        calls.append(1)
        return sinr.min()

    options = {"objective": slow, "realizations": 3, "snr_db": 20}
    row = lofi_gym.evaluate(["lofi++:4"], **options, reference="off").rows[0]
    assert row["gap"] is row["gap_db"] is row["reference_proven"] is None
    assert len(calls) < 100 and "reference" not in caplog.text
    lofi_gym.evaluate(["lofi++:4"], **options)
    assert "about 6,435 schedules per decision" in caplog.text and len(calls) > 3 * 6435


@pytest.mark.parametrize(
    "objective", ["min-sinr", lofi_gym.Objective("own", lambda s: np.log10(s.mean(1)) * 10)]
)
def test_an_unproven_reference_is_at_least_as_good_as_a_long_search(objective):
    options = {
        "antennas": 24,
        "users": 48,
        "slots": 4,
        "realizations": 6,
        "snr_db": 20,
        "channels": "city",
    }
    results = lofi_gym.evaluate(["anneal:3000", "tabu:20"], **options, objective=objective)
    assert noted(results, "0% of the optima were proven")
    assert results.rows[0]["gap"] > 0 and (results.rows[1]["gap"] > 0)


def test_exact_is_right_on_users_that_are_almost_identical(rng):
    for _ in range(15):
        channel = gaussian(rng, 8, 3)[:, rng.integers(3, size=9)] + 10 ** rng.uniform(
            -6, -4
        ) * gaussian(rng, 8, 9)
        found = lofi_gym.solve(channel * 3e4, 1.0, "exact", objective="sum-mse")
        wanted = twins.best_cost(channel * 3e4, 1.0, 2, sum)
        assert found.proven and np.sum(1 / (1 + found.sinr)) == pytest.approx(wanted, rel=1e-4)
    with pytest.warns(UserWarning, match="not proven"):
        assert not lofi_gym.solve(channel * 3e6, 1.0, "exact").proven


def test_exact_on_the_near_singular_reference(shared):
    found = lofi_gym.solve(
        np.load(shared / "reference" / "near_singular.npy"), 1.0, "exact", objective="sum-mse"
    )
    assert found.proven and np.sum(1 / (1 + found.sinr)) == pytest.approx(1.4188, abs=1e-4)


@pytest.mark.parametrize(
    "name",
    [
        "css",
        "sus",
        "greedy",
        "lofi++:4",
        "pairwise:4",
        "tabu:9",
        "tabu:40",
        "guided:8",
        "guided+:8",
    ],
)
@pytest.mark.parametrize(("antennas", "noise"), [(16, 0.05), (4, 0.005), (16, 0.2)])
def test_rounding_decides_no_schedule(rng, name, antennas, noise):
    raw = lofi_gym.load_channels("geometric").sample(rng, 150, antennas, 16)
    pilots = raw / np.linalg.norm(raw, axis=1, keepdims=True) + np.sqrt(noise) * gaussian(
        rng, *raw.shape
    )
    estimate = lofi_gym.beaches(pilots, noise)
    first, second = (
        lofi_gym.solve(
            estimate * (1 + 2e-16 * rng.integers(-1, 2, raw.shape)), noise, name, seed=0
        ).schedule
        for _ in range(2)
    )
    assert list(map(twins.partition, first)) == list(map(twins.partition, second))


def test_global_generators_repeat_on_a_worker_with_threads():
    distributed = pytest.importorskip("distributed")

    def careless(evaluator):
        __import__("time").sleep(1e-4)  # lets the other thread in
        return np.random.permutation(np.arange(8) % 2)

    options = SMALL | {"schedulers": [careless], "repeats": 3}
    local = {"processes": False, "host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        threaded = lofi_gym.evaluate(**options, cluster=cluster.scheduler_address)
    assert untimed(threaded) == untimed(lofi_gym.evaluate(**options))


def test_a_guess_is_carried_into_every_output(tmp_path, rng):
    np.save(tmp_path / "h.npy", rng.normal(size=(300, 8)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        results = lofi_gym.evaluate(
            ["sus"], channels=tmp_path / "h.npy", snr_db=20, out=tmp_path / "out"
        )
    assert [
        str(each.message) for each in caught if "Note" in each.category.__name__
    ] == results.notes
    for name in "results.json", "tables.md", "tables.tex", "report.html", "rows.csv", "summary.csv":
        text = (tmp_path / "out" / name).read_text("utf-8")
        for words in "was guessed", "unlikely to be channels", "Sizes follow":
            assert words in text, (name, words)
