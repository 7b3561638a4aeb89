import gymnasium
import numpy as np
import pytest

import lofi_gym


def test_text_shows_angle_slot_sinr_and_the_last_swap():
    angles = np.array([-30, 0, 20, 45])
    channel = np.exp(1j * np.pi * np.arange(16)[:, None] * np.sin(np.radians(angles)))
    env = lofi_gym.MuMimoSchedulingEnv(users=4, estimator="perfect", render_mode="ansi")
    env.reset(seed=0, options={"channel": channel})
    observation = env.step(2)[0]
    status, _, *lines = env.render().splitlines()
    assert "evaluation 2 of 8" in status
    assert "0 <-> 3" in status
    assert len(lines) == 4
    for slot, user, angle, sinr_db, *mark in map(str.split, lines):
        assert observation["schedule"][int(user), int(slot)] == 1
        assert float(angle) == pytest.approx(angles[int(user)], abs=0.5)
        assert float(sinr_db) == pytest.approx(observation["sinr_db"][int(user)], abs=0.06)
        assert bool(mark) == (user in "03")


@pytest.mark.parametrize("action", ["swap", "select"])
def test_record_video(tmp_path, action):
    moviepy = pytest.importorskip("moviepy")
    env = gymnasium.make(
        "lofi_gym/MuMimoScheduling-v0", render_mode="rgb_array", action=action, budget=3
    )
    env = gymnasium.wrappers.RecordVideo(env, str(tmp_path / "videos"))
    env.reset(seed=0)
    while not env.step(env.action_space.sample())[2]:
        pass
    env.close()
    with moviepy.VideoFileClip(next(tmp_path.glob("videos/*.mp4"))) as video:
        frames = list(video.iter_frames())
    assert len(frames) == 3 + (action == "select")
    assert frames[0].shape == (480, 800, 3)
    assert (frames[0] != frames[-1]).any()


def test_human_mode_draws_at_each_step_and_closes(capsys):
    import matplotlib.pyplot as plt

    env = lofi_gym.MuMimoSchedulingEnv(render_mode="human")
    env.reset(seed=0)
    env.step(0)
    assert "evaluation 2 of 8" in plt.figure("lofi-gym").axes[0].get_title()
    assert "evaluation 2 of 8" in capsys.readouterr().out  # the tests have no screen
    env.close()
    assert not plt.fignum_exists("lofi-gym")
