import hashlib
import json

import numpy as np
import pytest
import small_suite

import lofi_gym
from lofi_gym import _problems
from lofi_gym.suite import reference
from lofi_gym.suite.playing import Play
from lofi_gym.suite.tasks import SPLITS, TASKS, VERSION

# A released file never changes. To change a task or its physics, raise VERSION and add two files.
# v1-validation.json names lofi-gym 0.3.0: it was made from the code of 0.4.0 before that was set.
DIGESTS = {
    "v1-test.json": "6139152568ee240c",
    "v1-validation.json": "50bc6c21fa668f3f",
}
pytestmark = pytest.mark.filterwarnings("ignore::lofi_gym._notes.Note")


def test_the_stored_files_are_unchanged():
    stored = {path.name: path.read_text("utf-8").encode() for path in reference.FOLDER.iterdir()}
    assert {k: hashlib.sha256(text).hexdigest()[:16] for k, text in stored.items()} == DIGESTS


@pytest.mark.parametrize("split", SPLITS)
def test_the_tasks_have_the_settings_that_were_stored(split):
    references = reference.load_references(split)
    assert list(references) == list(TASKS)
    for name, stored in references.items():
        settings = reference.settings_of(Play(name, split, ["random"]))
        assert {key: settings[key] for key in stored.settings} == stored.settings, name
        assert stored.metric == TASKS[name].metric
        # Unless the two are clearly apart, a score means nothing.
        low, high = stored.bootstrap.mean("span", stored.oracle - stored.random)["span_ci"]
        assert high < 0 if stored.metric in ("miss_rate", "late_frames") else low > 0, name


@pytest.mark.parametrize("name", [name for name, task in TASKS.items() if task.preset])
def test_a_task_is_its_presets_default_comparison(name):
    problem, preset = _problems.of_preset(TASKS[name].preset)
    default = _problems.module(problem, "study").STUDY({"schedulers": ["random"]}, preset, False)
    stored = reference.load_references("test")[name]
    assert {key: default.config[key] for key in stored.settings} == stored.settings
    assert default.settings.headline == stored.metric


@pytest.mark.parametrize(
    ("split", "name", "drops", "schedulers"),
    [
        ("test", "partition-16", 200, ["random", "oracle"]),
        ("validation", "partition-16", 200, ["random", "oracle"]),
        ("test", "partition-64", 32, ["random"]),
        ("test", "deadlines", 50, ["random", "oracle"]),
        ("validation", "urban", 1, ["oracle"]),
        ("test", "ftp", 1, ["oracle"]),
        ("test", "network", 1, ["random"]),
    ],
)
def test_the_first_drops_are_computed_again(split, name, drops, schedulers):
    task = TASKS[name]
    keywords = task.keywords(split) | {"realizations": drops, "baseline": "random"}
    keywords |= {"reference": "off"} if task.preset is None else {}
    seed = {"seed": [keywords.pop("seed")]}  # a sweep leaves out the curves
    results = lofi_gym.evaluate(schedulers, preset=task.preset, sweep=seed, **keywords)
    stored = json.loads((reference.FOLDER / f"v{VERSION}-{split}.json").read_text())["tasks"][name]
    wanted = np.array([stored[scheduler]["drops"][:drops] for scheduler in schedulers])
    found = results.per_channel[task.metric].reshape(wanted.shape)
    # On another machine, rounding may turn one decision and so move a drop a little.
    assert np.abs(found - wanted).mean() < 2e-3 * np.abs(wanted).mean()


def test_references_that_give_no_scale_are_refused(tmp_path):
    too_short = TASKS["xr"]._replace(drops=2, settings={"warmup": 0, "horizon": 50})
    with (
        small_suite.installed(tmp_path, {"xr": too_short}),
        pytest.raises(ValueError, match="on xr, random and oracle have the same value"),
    ):
        reference.make_references("validation", tmp_path)
    assert not list(tmp_path.glob("*.json"))


def test_the_stand_ins_give_the_tasks_back_in_their_order(tmp_path):
    with small_suite.installed(tmp_path):
        assert TASKS == small_suite.SMALL
    assert list(TASKS) == list(reference.load_references("test"))
