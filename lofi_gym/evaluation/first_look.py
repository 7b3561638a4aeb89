"""A first table of a long comparison, which grows by a row whenever a scheduler is done."""

import sys
import time

from lofi_gym.evaluation.chunks import Outcome
from lofi_gym.evaluation.study import Study

_QUIET_SECONDS = 10
"""A comparison that ends sooner shows only its results."""


class FirstLook:
    def __init__(self, study: Study) -> None:
        self._study, self._start = study, time.monotonic()
        self._waiting: list[str] = []
        self._has_title = False

    def __call__(self, outcome: Outcome) -> None:
        width = max(map(len, self._study.names))
        for name, entry in outcome.entries.items():
            look = None if entry.error else self._study.first_look(outcome.key, entry)
            if look is None:
                continue
            title, figure = look
            if not self._has_title:
                self._waiting.append(f"First results: {title}")
                self._has_title = True
            mark = "  genie-aided" if self._study.lineup.policies[name].knows == "truth" else ""
            self._waiting.append(f"  {name:<{width}}  {figure:>8}{mark}")
        if self._waiting and time.monotonic() - self._start >= _QUIET_SECONDS:
            print("\n".join(self._waiting), file=sys.stderr, flush=True)
            self._waiting.clear()
