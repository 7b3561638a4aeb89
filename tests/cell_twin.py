"""A whole episode of the cell in plain NumPy, written from the model's equations.

It shares only its inputs with the package: the raw channels, the random numbers and the MCS table.
"""

import numpy as np
from scipy.stats import norm, poisson

from lofi_gym.cell.model import draws
from lofi_gym.phy import mcs
from lofi_gym.phy.noise import noise_from


def uplink_sinr(h, estimate=None):
    return 1 / np.linalg.inv(np.eye(h.shape[1]) + h.conj().T @ h).diagonal().real - 1


def downlink_sinr(h, estimate):
    n = h.shape[1]
    w = estimate @ np.linalg.inv(estimate.conj().T @ estimate + n * np.eye(n))
    heard = np.abs(h.conj().T @ (w / np.linalg.norm(w, axis=0) / np.sqrt(n))) ** 2
    return heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + 1)


class Cell:
    """`trace` is `(horizon, F, B, U)`. `s` holds the settings, and `key` names the random draws."""

    def __init__(self, trace, s, key):
        power = np.mean(np.sum(np.abs(trace) ** 2, axis=2), axis=(0, 1))
        capped = power
        if s.power_control_db is not None:
            capped = np.minimum(power, power.min() * 10 ** (s.power_control_db / 10))
        noise = capped.mean() / 10 ** (s.snr_db[0] / 10)
        self.trace, self.s = trace * np.sqrt(capped / power / noise), s
        self.keys, self.slot = np.array([key], np.uint64), 0
        self.sinr = downlink_sinr if s.direction == "downlink" else uplink_sinr
        self.packets = [[] for _ in range(s.users)]  # each is [what is left, the slot it came in]
        self.backoff_db = np.full(s.users, s.usual_backoff_db)
        self.begin_slot()

    def uniform(self, purpose):
        return draws.uniform(self.keys, purpose, self.slot, self.s.users)[0]

    def begin_slot(self):
        s = self.s
        if self.slot % s.csi_period == 0:
            self.estimate = self.trace[self.slot]
            if s.estimator == "ls":
                bits = draws.bits(self.keys, draws.PILOTS, self.slot, self.estimate.size)
                unit = noise_from(bits).astype(float).ravel().view(complex)
                self.estimate = self.estimate + unit.reshape(self.estimate.shape) / np.sqrt(8)
        self.queue = np.full(s.users, np.inf)
        if s.traffic != "full":
            counts = poisson.ppf(self.uniform(draws.ARRIVALS), s.load / s.users / s.packet_size)
            for own, count in zip(self.packets, counts, strict=True):
                own += [[s.packet_size, self.slot] for _ in range(int(count))]
            self.queue = np.array([sum(left for left, _ in own) for own in self.packets])

    def capacity(self, channel, served, factor=1):
        pairs = zip(channel[:, :, served], self.estimate[:, :, served], strict=True)
        return np.mean([np.log2(1 + factor * self.sinr(h, e)) for h, e in pairs], axis=0)

    def predicted_rates(self, served):
        if self.s.link == "shannon":
            return self.capacity(self.estimate, served)
        factor = 10 ** (-self.backoff_db[served] / 10) / mcs.GAP
        return np.minimum(mcs.SLOPE * self.capacity(self.estimate, served, factor), mcs.RATES[-1])

    def pair(self, weight):
        served, reached = [], 0.0
        while len(served) < self.s.layers:
            totals = {}
            for u in set(np.flatnonzero(self.queue)) - set(served):
                trial = [*served, u]
                totals[u] = weight[trial] @ np.minimum(
                    self.predicted_rates(trial), self.queue[trial]
                )
            if not totals or max(totals.values()) <= reached:
                break
            served.append(max(totals, key=totals.get))
            reached = totals[served[-1]]
        return served

    def step(self, action, mode="weights"):
        s = self.s
        if mode == "weights":
            served = self.pair(1000.0 ** action.astype(float))
        else:
            served = [u for u in np.argsort(-action)[: s.layers] if action[u] > 0]
        sinr, carried, missed = np.zeros((3, s.users))
        if served:
            carried[served] = self.capacity(self.trace[self.slot], served)
            sinr = 2**carried - 1
            if s.link == "mcs":
                carried[served] = self.send_blocks(served, sinr[served])
        delivered = np.minimum(carried, self.queue)
        for u, own in enumerate(self.packets):
            room = carried[u]
            while own and room >= own[0][0] - 1e-9:
                room -= own.pop(0)[0]
            if own:
                own[0][0] -= room
            while own and s.deadline and self.slot - own[0][1] + 1 >= s.deadline:
                missed[u] += 1
                own.pop(0)
        self.slot += 1
        if self.slot < s.horizon:
            self.begin_slot()
        mask = np.isin(np.arange(s.users), served)
        return {"served": mask, "achieved_sinr": sinr, "delivered": delivered, "missed": missed}

    def send_blocks(self, served, achieved):
        predicted_db = 10 * np.log10(2 ** self.capacity(self.estimate, served) - 1)
        carried, chance = [], self.uniform(draws.BLOCKS)
        for u, believed_db, sinr in zip(served, predicted_db, achieved, strict=True):
            scheme = max(
                [0, *np.flatnonzero(believed_db - self.backoff_db[u] >= mcs.THRESHOLDS_DB)]
            )
            above = (10 * np.log10(sinr) - mcs.THRESHOLDS_DB[scheme]) / mcs.SPREADS_DB[scheme]
            failed = chance[u] < norm.sf(above + norm.isf(0.1))
            self.backoff_db[u] += 1 if failed else -1 / 9 * (scheme < len(mcs.RATES) - 1)
            carried.append(0 if failed else mcs.RATES[scheme])
        return carried
