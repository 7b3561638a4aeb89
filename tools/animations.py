"""Draw each task's animation into docs/tasks/: python tools/animations.py [TASK ...]

The frames are the environments' own, while a built-in rule plays on the training channels.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from PIL import Image

import lofi_gym

FOLDER = Path(__file__).parent.parent / "docs" / "tasks"
_COLOURS = 32


class Scene(NamedTuple):
    id: str
    scheduler: str
    preset: str | None
    steps: range
    """A frame is drawn after each of these numbers of steps."""
    frame_ms: int
    seed: int = 0


SCENES = {
    "partition-16": Scene("MuMimoScheduling-v0", "guided:8", None, range(8), 1000),
    "partition-64": Scene("MuMimoScheduling-32x64-v0", "guided:32", None, range(0, 32, 2), 600),
    "deadlines": Scene("MuMimoCell-Deadlines-v0", "tuned", "deadlines", range(5, 101, 5), 300),
    "urban": Scene("MuMimoCell-Urban-v1", "tuned", "urban", range(500, 532, 2), 300),
    "ftp": Scene("MuMimoCell-FTP-v1", "tuned", "ftp", range(500, 2100, 100), 500),
    "xr": Scene("MuMimoCell-XR-v1", "tuned", "xr", range(500, 548, 3), 300),
    "network": Scene("MuMimoNetwork-v0", "pf-protect", "network", range(401, 411), 500),
    "network-ftp": Scene(
        "MuMimoNetwork-FTP-v0", "pf-protect", "network-ftp", range(410, 610, 20), 500
    ),
}


def frames(scene: Scene) -> Iterator[Any]:
    policy = lofi_gym.make_policy(scene.scheduler, seed=scene.seed, preset=scene.preset)
    env = gymnasium.make(f"lofi_gym/{scene.id}", render_mode="rgb_array", **policy.env_kwargs)
    observation, _ = env.reset(seed=scene.seed)
    for step in range(scene.steps[-1] + 1):
        if step:
            observation = env.step(policy.predict(observation)[0])[0]
        if step in scene.steps:
            yield env.render()


def write(task: str) -> Path:
    """A GIF stays small with one palette of few colours, and no dithering."""
    scene, path = SCENES[task], FOLDER / f"{task}.gif"
    arrays = list(frames(scene))
    palette = Image.fromarray(np.concatenate(arrays)).quantize(_COLOURS, Image.Quantize.MAXCOVERAGE)
    first, *others = (
        Image.fromarray(array).quantize(palette=palette, dither=Image.Dither.NONE)
        for array in arrays
    )
    durations = [scene.frame_ms] * len(others) + [2000]
    first.save(path, save_all=True, append_images=others, duration=durations, loop=0)
    return path


if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SCENES):
        sys.exit(f"unknown task {min(unknown)!r}; known: {', '.join(SCENES)}")
    for task in sys.argv[1:] or SCENES:
        path = write(task)
        print(f"{path}: {path.stat().st_size // 1000} kB")
