"""From settings to chunks. Whatever can be refused is refused here, before any work is done."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lofi_gym import _checks, _plugins
from lofi_gym.channels import load_channels, sources
from lofi_gym.evaluation import chunks
from lofi_gym.evaluation.settings import BASELINE, TIME_UNIT, USUAL_SCHEDULERS, EvaluationSettings
from lofi_gym.partition.objectives import get_objective
from lofi_gym.partition.schedules import count_partitions
from lofi_gym.phy.link import LinkSettings
from lofi_gym.phy.modulation import get_modulation
from lofi_gym.policies.base import Policy
from lofi_gym.policies.registry import NO_SCHEDULING, resolve

MAX_DECISIONS = 10**7
_QUICK_SCHEDULES = 20_000
_BLOCK_ENTRIES = 2**17


class Plan:
    """`listed` names the schedulers that are reported. The job also plays the two yardsticks."""

    def __init__(self, settings: EvaluationSettings) -> None:
        objective = get_objective(settings.objective, settings.modulation)
        given = settings.schedulers or _usual_schedulers(settings)
        policies = _resolve_all(given, settings.budget)
        self.listed = list(policies)
        for yardstick in BASELINE, TIME_UNIT:
            policies.setdefault(yardstick, resolve(yardstick))
        for policy in filter(None, policies.values()):
            policy._check(settings.antennas, settings.users, settings.slots, objective)

        self.source = load_channels(settings.channels, settings.key, settings.axes)
        self.realizations = _realizations(settings, self.source)
        self.settings = replace(settings, schedulers=given, realizations=self.realizations)
        decisions = self.realizations * settings.repeats * len(settings.snr_db) * len(policies)
        if decisions > MAX_DECISIONS:
            raise ValueError(
                f"realizations x repeats x SNRs x schedulers is {decisions:,}, past the limit of "
                f"{MAX_DECISIONS:,}; split it by scheduler or SNR, which changes no number"
            )
        entries = settings.users * max(settings.antennas, settings.users)
        self.block_size = int(np.clip(_BLOCK_ENTRIES // entries, 4, 100))
        self.blocks = -(-self.realizations // self.block_size)
        self._first_block = self._draw(0)
        link = LinkSettings(**_checks.fields_of(LinkSettings, settings))
        modulation = get_modulation(settings.modulation)
        self.job = chunks.Job(
            link, policies, objective, modulation, settings.symbols, settings.seed
        )

    @property
    def config(self) -> dict[str, Any]:
        """Keywords of `evaluate` that repeat this comparison, as JSON holds them."""
        return _plugins.plain(_checks.fields_of(EvaluationSettings, self.settings))

    def __len__(self) -> int:
        return self.blocks * self.settings.repeats * len(self.settings.snr_db)

    def __iter__(self) -> Iterator[chunks.Chunk]:
        for block in range(self.blocks):
            raw = self._draw(block) if block else self._first_block
            for repeat in range(self.settings.repeats):
                for snr_db in self.settings.snr_db:
                    yield chunks.Chunk(chunks.Key(block, repeat, snr_db), raw)

    def rows(self, block: int) -> slice:
        return slice(block * self.block_size, min((block + 1) * self.block_size, self.realizations))

    def _draw(self, block: int) -> np.ndarray:
        rows, size = self.rows(block), (self.settings.antennas, self.settings.users)
        if isinstance(self.source, sources.Stack):
            return self.source.take(np.arange(rows.start, rows.stop), *size)
        rng = chunks.channel_rng(self.settings.seed, block)
        return sources.draw(self.source, rng, rows.stop - rows.start, *size)


def _usual_schedulers(settings: EvaluationSettings) -> tuple[str, ...]:
    quick = count_partitions(settings.users, settings.slots) <= _QUICK_SCHEDULES
    return USUAL_SCHEDULERS + (("exhaustive", "exact") if quick else ("anneal:1000",))


def _realizations(settings: EvaluationSettings, source: sources.ChannelSource) -> int:
    if not isinstance(source, sources.Stack):
        return settings.realizations or (300 if settings.users <= 20 else 100)
    held = len(source.matrices)
    if (settings.realizations or held) > held:
        raise ValueError(
            f"asked for {settings.realizations} realizations, but {source.name} has only {held}; "
            "repeats draws new noise on the same channels"
        )
    return settings.realizations or held


def _resolve_all(given: Any, budget: int) -> dict[str, Policy | None]:
    labelled = given.items() if isinstance(given, Mapping) else [(None, each) for each in given]
    policies: dict[str, Policy | None] = {}
    for label, scheduler in labelled:
        is_text = isinstance(scheduler, str)
        policy = None if is_text and scheduler == NO_SCHEDULING else resolve(scheduler, budget)
        name = label if label is not None else _plugins.name_of(policy) if policy else NO_SCHEDULING
        if not isinstance(name, str) or not name.strip() or not name.isprintable():
            raise ValueError(f"a scheduler's name must be printable text on one line, got {name!r}")
        if name in (BASELINE, TIME_UNIT) and not _is_stock(policy, name):
            raise ValueError(f"the name {name!r} is kept for that yardstick; choose another")
        if name in policies and is_text:
            raise ValueError(f"scheduler {name!r} is listed twice")
        copies = sum(other.split(" #")[0] == name for other in policies)
        policies[f"{name} #{copies + 1}" if name in policies else name] = policy
    return policies


def _is_stock(policy: Policy | None, name: str) -> bool:
    stock = resolve(name)
    return policy is not None and type(policy) is type(stock) and policy.budget == stock.budget
