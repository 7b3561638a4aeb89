"""The partition, against the LoFi paper, its authors' simulator and an independent program."""

import json
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from figures import Figure, reference, within

import lofi_gym
from lofi_gym.partition.comparison.crossing import snr_at_target
from lofi_gym.partition.model.link import prepare
from lofi_gym.partition.settings import Scenario

_SNRS_DB = (15, 20, 25, 30)


def _use_local_channels() -> None:
    os.environ["LOFI_GYM_DATA"] = str(reference("channels/Channels_B_16_U_16_Ch_100.mat").parent)


def _compared(names: list[str], protocol: str) -> tuple[Any, dict[str, float]]:
    """The results, and each SNR at 1% BER, log-linear between the points as the references are."""
    _use_local_channels()
    results = lofi_gym.evaluate(
        names, preset="paper", protocol=protocol, snr_db=_SNRS_DB, repeats=10
    )
    crossings = snr_at_target(_SNRS_DB, results.per_channel["ber"].mean(axis=(2, 3)).T, 0.01)
    return results, dict(zip(names, crossings, strict=True))


def simulator() -> Iterator[Figure]:
    """each stage, against the outputs of the authors' MATLAB simulator"""
    wanted = dict(np.load(reference("reference/simulator_vectors.npz")))
    _use_local_channels()
    raw, noise, estimate = (
        lofi_gym.load_channels("paper").values,
        wanted["noise"],
        wanted["estimate"],
    )
    link = prepare(raw, wanted["snr_db"], Scenario(), np.random.default_rng(0))
    for name, ours, limit in (
        ("channel", link.channel[:, 0], 1e-12),
        ("noise", link.noise, 1e-12),
        ("estimate", lofi_gym.beaches(wanted["pilot"], noise / 8, protocol="paper"), 1e-12),
        ("sinr", lofi_gym.sinr(estimate, np.arange(16) // 8, noise), 1e-9),
    ):
        error = np.abs(ours / wanted[name] - 1).max()
        yield Figure(f"Largest relative error of the {name}", error, 0, (0, limit))
    for name in "sus", "greedy", "exhaustive":
        count = len(wanted[name])
        found = lofi_gym.solve(estimate[:count], noise[:count], name).schedule
        same = np.ptp(found.astype(int) ^ wanted[name].astype(int), axis=1) == 0  # in any labelling
        yield within(f"Equal schedules of {name}", same.sum(), count, 0)


def curves() -> Iterator[Figure]:
    """bit error curves and gaps, against an independent NumPy implementation"""
    expected = json.loads(reference("reference/expected.json").read_text())
    for protocol in "paper", "physical":
        wanted = expected[protocol]
        results, crossing = _compared(list(wanted), protocol)
        errors: dict[tuple[str, float], list[float]] = {}
        for name, outside in wanted.items():
            ber = results.row(name, 15)["ber"] / outside["ber"][2]
            errors.setdefault(("BER at 15 dB, relative", 0.06), []).append(ber - 1)
            if outside["snr_at_1pct_db"] is not None:
                snr_db = crossing[name] - outside["snr_at_1pct_db"]
                gap_db = results.row(name, 20)["gap_db"] - outside["gap_db_at_20"]
                errors.setdefault(("SNR at 1% BER, dB", 0.5), []).append(snr_db)
                errors.setdefault(("gap at 20 dB, dB", 0.4), []).append(gap_db)
        for (figure, limit), values in errors.items():
            label = f"Protocol {protocol}, {len(values)} schedulers: largest error of the {figure}"
            yield Figure(label, np.abs(values).max(), 0, (0, limit))


def statements() -> Iterator[Figure]:
    """the statements of the LoFi paper"""
    classic, restarts = ["sus", "css", "greedy", "random"], range(1, 6)
    names = [*classic, *(f"{family}:{k}" for family in ("lofi", "lofi++") for k in restarts)]
    results, snr_db = _compared(names, "paper")
    ber = 100 * results.row("lofi++:4", 25)["ber"]
    yield Figure("BER of lofi++:4 at 25 dB, %", ber, 0.2, (0.15, 0.22))
    gain_db = min(snr_db[name] for name in classic) - snr_db["lofi++:4"]
    yield Figure("Its least gain over sus, css, greedy and random, dB", gain_db, 3, (3, np.inf))
    gain_db = min(snr_db[f"lofi:{k}"] - snr_db[f"lofi++:{k}"] for k in restarts)
    yield Figure("Least gain of lofi++:K over lofi:K, dB", gain_db, 0, (0, np.inf))
    first, last = (snr_db[f"lofi++:{k}"] - snr_db[f"lofi++:{k + 1}"] for k in (1, 4))
    yield Figure("Gain from K = 4 to 5, over that from 1 to 2", last / first, 1, (-np.inf, 1))
