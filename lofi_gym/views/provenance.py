"""Which channels an environment holds, so that nobody trains on test channels unawares."""

from contextlib import suppress
from typing import Any

import gymnasium

from lofi_gym import _notes
from lofi_gym.channels import TEST_SETS, held_test_set, is_named
from lofi_gym.channels.sources import Source


def warn_of_test_set(channels: object, source: Source) -> None:
    """`source` was opened from the keyword `channels`. Our names spare a look at the content."""
    name = str(channels).lower() if is_named(channels) else held_test_set(source)
    if name in TEST_SETS:
        _notes.warn(
            f"This environment holds the test set {name}. Use it only to score a finished "
            "scheduler: one that is trained or tuned here gets results that flatter it."
        )


def training_channels(model: Any) -> tuple[dict[str, Any], ...]:
    """`Policy.trained_on` for a user's model. Empty unless its `get_env` gives one of ours."""
    env = model.get_env() if hasattr(model, "get_env") else None
    if isinstance(env, gymnasium.Env) and env.has_wrapper_attr("_channel_marks"):
        return (env.get_wrapper_attr("_channel_marks"),)
    if env is not None and hasattr(env, "step_async"):  # Stable-Baselines3's VecEnv
        with suppress(OSError, EOFError):  # its subprocesses have ended
            if not getattr(env.unwrapped, "closed", False) and env.has_attr("_channel_marks"):
                records = env.get_attr("_channel_marks")  # its copies may differ
                return tuple({str(record): record for record in records}.values())
    return ()
