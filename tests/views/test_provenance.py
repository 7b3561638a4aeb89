"""An environment warns of a test set, and tells which channels a model has learned on."""

import shutil
import warnings

import gymnasium
import pytest
from conftest import ROOT, noted
from stable_baselines3 import A2C
from stable_baselines3.common.vec_env import VecNormalize

import lofi_gym
from lofi_gym.agents import MuMimoCellVecEnv, MuMimoSchedulingVecEnv
from lofi_gym.channels.stored import identity
from lofi_gym.views.provenance import training_channels

PARTITION = "lofi_gym/MuMimoScheduling-v0"
MAKERS = [
    lambda **keywords: gymnasium.make(PARTITION, **keywords),
    lambda **keywords: lofi_gym.RankedUsers(MuMimoSchedulingVecEnv(2, **keywords)),
    lambda **keywords: VecNormalize(MuMimoSchedulingVecEnv(2, **keywords)),
]


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lofi_gym.MuMimoSchedulingEnv, "city-test"),
        (lofi_gym.MuMimoSchedulingVectorEnv, "city-test"),
        (lambda **keywords: MuMimoCellVecEnv(2, **keywords), "city-sub6-test"),
        (lambda **keywords: lofi_gym.MuMimoCellEnv(preset="xr", **keywords), "dense-urban-test"),
    ],
)
def test_an_environment_warns_of_a_test_set_under_any_name(make, name, tmp_path):
    copy = shutil.copy(ROOT / "lofi_gym/channels/data" / f"{name}.npz", tmp_path / "mine.npz")
    for channels in name, copy, lofi_gym.load_channels(name):
        with pytest.warns(UserWarning, match=f"test set {name}"):
            make(channels=channels)


def test_an_environment_warns_of_the_papers_channels(paper):
    with pytest.warns(UserWarning, match="test set paper"):
        lofi_gym.MuMimoSchedulingVectorEnv(2, channels="paper")


def test_training_channels_and_comparisons_give_no_such_warning():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*test set")
        lofi_gym.MuMimoSchedulingEnv(channels=lofi_gym.load_channels("city-validation"))
        model = A2C("MultiInputPolicy", lofi_gym.MuMimoSchedulingEnv())
        results = lofi_gym.evaluate([model], channels="city-test", realizations=2, snr_db=20)
    assert not noted(results, "was trained on")


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("channels", ["city-test", "city", "rayleigh"])
def test_a_models_environment_tells_its_channels(make, channels):
    env = make(channels=channels)
    is_dict = isinstance(env.observation_space, gymnasium.spaces.Dict)
    (record,) = training_channels(A2C("MultiInputPolicy" if is_dict else "MlpPolicy", env))
    overlaps = identity.holds_any(lofi_gym.load_channels("city-test"), record["marks"])
    assert overlaps == (channels == "city-test")


def test_another_environment_tells_nothing():
    assert training_channels(A2C("MlpPolicy", "CartPole-v1")) == training_channels(len) == ()


@pytest.mark.parametrize("make", MAKERS)
def test_a_comparison_notes_a_model_that_learned_on_its_channels(make):
    env = make(channels="city-test")
    is_dict = isinstance(env.observation_space, gymnasium.spaces.Dict)
    model = A2C("MultiInputPolicy" if is_dict else "MlpPolicy", env)
    assert noted(lofi_gym.evaluate([model], realizations=2, snr_db=20), "was trained on")


def test_a_comparison_of_the_cell_notes_it_too():
    model = A2C("MultiInputPolicy", MuMimoCellVecEnv(2, channels="city-sub6-test"))
    results = lofi_gym.evaluate([model], preset="cell", realizations=2, horizon=3)
    assert noted(results, "was trained on")
