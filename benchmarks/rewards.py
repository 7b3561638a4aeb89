"""Whether each id's default return ranks policies as its headline figure does.

The exit status is 1 if a rank correlation is below 0.95.
"""

import argparse
import sys
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from scipy import stats

import lofi_gym

LEAST_CORRELATION = 0.95
# The newest id, the headline, whether a larger one is better, and the drops.
TASKS = {
    "cell": ("MuMimoCell-v0", "geomean", True, 8),
    "deadlines": ("MuMimoCell-Deadlines-v0", "miss_rate", False, 8),
    "downlink": ("MuMimoCell-Downlink-v0", "delay", False, 4),
    "urban": ("MuMimoCell-Urban-v1", "geomean_mbps", True, 3),
    "ftp": ("MuMimoCell-FTP-v1", "upt_mbps", True, 3),
    "xr": ("MuMimoCell-XR-v1", "late_frames", False, 2),
}


class Player(NamedTuple):
    """A built-in rule with other `rules`, and with Gaussian noise on its actions."""

    name: str
    noise: float = 0.0
    rules: dict[str, Any] = {}  # noqa: RUF012


_SHARED = ("random", "round-robin", "max-rate", "pf", "pf-sus", "pf-correlation", "index", "tuned")
PLAYERS = [
    *(Player(name) for name in _SHARED),
    *(Player("pf", noise) for noise in (0.1, 0.3, 1.0)),
    *(Player("max-rate", noise) for noise in (0.2, 2.0)),
    *(Player("pf", rules={"layer_cap": cap}) for cap in (1, 2, 3)),
    *(Player("random", rules={"layer_cap": cap}) for cap in (1, 2)),
    *(Player("pf", rules={"backoff_db": db, "olla_step_db": 0}) for db in (8, 14)),
]


def play(preset: str, player: Player, **keywords: Any) -> tuple[float, float]:
    """The mean return and the mean headline. Every player meets the same drops."""
    name, headline, _, drops = TASKS[preset]
    policy = lofi_gym.make_policy(player.name, seed=0, preset=preset, **player.rules)
    env = gymnasium.make_vec(f"lofi_gym/{name}", drops, **keywords, **policy.env_kwargs)
    observation, _ = env.reset(seed=0)
    rng, total, is_over = np.random.default_rng(0), 0.0, False
    while not is_over:
        action = policy.predict(observation)[0]
        if player.noise:  # the rules give their best user a 1, so they are centred first
            action = np.clip(action - 0.5 + player.noise * rng.normal(size=action.shape), -1, 1)
        observation, reward, terminated, truncated, info = env.step(action)
        total, is_over = total + reward.mean(), bool((terminated | truncated).all())
    return float(total), float(np.nanmean(info["metrics"][headline]))


def rank_correlation(preset: str, players: list[Player], **keywords: Any) -> float:
    """Spearman's, with the sign for which 1 is agreement."""
    returns, headlines = zip(*(play(preset, player, **keywords) for player in players), strict=True)
    correlation = float(stats.spearmanr(returns, headlines).statistic)
    return correlation if TASKS[preset][2] else -correlation


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("presets", nargs="*", help=f"any of {', '.join(TASKS)} (default: all)")
    parser.add_argument("--horizon", type=int, help="in place of each id's own")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.presets) - set(TASKS):
        parser.error(f"unknown preset {min(unknown)!r}; known: {', '.join(TASKS)}")
    keywords = {"horizon": arguments.horizon} if arguments.horizon else {}
    print("| Preset | Policies | Drops | Rank correlation |\n|---|--:|--:|--:|")
    found = []
    for preset in arguments.presets or TASKS:
        found.append(rank_correlation(preset, PLAYERS, **keywords))
        print(f"| `{preset}` | {len(PLAYERS)} | {TASKS[preset][3]} | {found[-1]:.3f} |", flush=True)
    return int(not all(correlation >= LEAST_CORRELATION for correlation in found))


if __name__ == "__main__":
    sys.exit(main())
