"""What release 0.3.0 added to the public surface, and seeded runs through it.

`stored/released-0.3.0.json` holds what `surface()` gave at that release, and
`stored/released-0.3.0.npz` what `everything()` gave. Never regenerate them.
"""

import gymnasium
import released
import released_0_2_0 as before

from lofi_gym.cli import pool

URBAN_IDS = [f"lofi_gym/MuMimoCell-{kind}-v0" for kind in ("Urban", "FTP", "XR")]
URBAN_VARIANTS = {
    "default": {},
    "margin": {"action": "weights+margin", "neighbour_load": 0.2, "feedback_delay": 1},
    "select": {"action": "select", "subbands": 1, "harq": 1, "robust_prediction": False},
}
AGENTS = ["ppo", "ppo-ber"]


def surface():
    return before.surface(URBAN_IDS, [pool])


def urban_episode(name, variant):
    return before.episode(gymnasium.make(name, warmup=20, horizon=60, **URBAN_VARIANTS[variant]))


def everything():
    runs = {f"{n[9:]} {kind}": urban_episode(n, kind) for n in URBAN_IDS for kind in URBAN_VARIANTS}
    runs |= {f"{n} {size}": released.decisions(n, size) for n in AGENTS for size in released.SIZES}
    return {f"{run} {key}": value for run, parts in runs.items() for key, value in parts.items()}
