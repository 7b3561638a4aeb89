"""A whole episode of the cell in plain NumPy, written from the model's equations.

It shares only its inputs with the package: the raw channels and gains, the random numbers and the
MCS table. Packets and blocks are plain objects in lists.
"""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.stats import gamma, norm, poisson

from lofi_gym.cell.model import draws
from lofi_gym.phy import mcs
from lofi_gym.phy.noise import noise_from

LEAK = 3.0


def uplink_sinr(h, estimate=None, shares=None, noise=None):
    return 1 / np.linalg.inv(np.eye(h.shape[1]) + h.conj().T @ h).diagonal().real - 1


def downlink_sinr(h, estimate, shares, noise):
    n = h.shape[1]
    w = estimate @ np.linalg.inv(estimate.conj().T @ estimate + n * np.eye(n))
    heard = np.abs(h.conj().T @ (w / np.linalg.norm(w, axis=0))) ** 2 * shares
    return heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + noise)


def effective(sinrs):
    return 2 ** np.mean(np.log2(1 + np.array(sinrs))) - 1


@dataclass(eq=False)
class Packet:
    size: float
    born: int
    unsent: float
    received: float = 0.0
    completed: int | None = None


@dataclass(eq=False)
class Block:
    user: int
    subbands: list
    scheme: int
    moves_backoff: bool
    pieces: list  # of (packet, bits)
    attempt: int = 0
    combined: float = 0.0
    sent: int = 0
    sinr: float = 0.0
    failed: bool = False


class Cell:
    """`trace` is `(slots, F, B, U)`. `s` holds the settings, and `key` names the random draws."""

    def __init__(self, trace, s, key, gains=None):
        self.s, self.gains, self.keys, self.slot = s, gains, np.array([key], np.uint64), 0
        self.trace = trace * (self.scale_by_snr(trace) if gains is None else self.scale_by_budget())
        self.sinr = downlink_sinr if s.direction == "downlink" else uplink_sinr
        self.packets = [[] for _ in range(s.users)]
        self.blocks, self.again, self.soundings = [], [], []
        self.backoff_db = np.full(s.users, getattr(s, "backoff_db", None) or s.default_backoff_db)
        self.begin_slot()

    def scale_by_snr(self, trace):
        power = capped = np.mean(np.sum(np.abs(trace) ** 2, axis=2), axis=(0, 1))
        if self.s.power_control_db is not None:
            capped = np.minimum(power, power.min() * 10 ** (self.s.power_control_db / 10))
        self.pilot_variance = 1 / 8
        return np.sqrt(capped / power / (capped.mean() / 10 ** (self.s.snr_db[0] / 10)))

    def scale_by_budget(self):
        """In milliwatts, on 51 resource blocks. A user sounds 24 tones for each estimate."""
        s, gains, thermal = self.s, self.gains, 10**-17.4 * 30e3
        self.power, self.noise = 10 ** (s.power_dbm / 10), thermal * 612 * 10**0.7
        others = gains.neighbours.sum(axis=1) + gains.rest
        self.beam_gain = 10 ** (s.neighbour_gain_db / 10)
        self.floor = self.noise + s.neighbour_load * self.power * self.beam_gain * others
        on_a_tone = 10**2.3 / (24 * s.subcarriers)
        self.pilot_variance = thermal * 10**0.5 / on_a_tone / 24 * self.power / self.floor
        return np.sqrt(self.power / self.floor)

    def disturbance(self):
        s = self.s
        if self.gains is None:
            return np.ones((s.subbands, s.users))
        bits = draws.bits(self.keys, draws.NEIGHBOURS, self.slot, s.subbands * s.users * 6)
        bits = bits.reshape(s.subbands, s.users, 6)
        levels = gamma.ppf((np.arange(4096) + 0.5) / 4096, 4)
        powers = levels[bits % 4096] / levels.mean() * (bits // 2**32 / 2**32 < s.neighbour_load)
        heard = (powers * self.gains.neighbours).sum(axis=2) + s.neighbour_load * self.gains.rest
        return (self.noise + self.power * self.beam_gain * heard) / self.floor

    def uniform(self, purpose):
        return draws.uniform(self.keys, purpose, self.slot, self.s.users)[0]

    def begin_slot(self):
        s = self.s
        if self.slot % s.csi_period == 0:
            self.estimate = self.trace[self.slot]
            if s.estimator == "ls":
                bits = draws.bits(self.keys, draws.PILOTS, self.slot, self.estimate.size)
                unit = noise_from(bits).astype(float).ravel().view(complex)
                noise = unit.reshape(self.estimate.shape) * np.sqrt(self.pilot_variance)
                self.estimate = self.estimate + noise
            self.soundings.append(self.estimate)
        self.quality, self.leakage = np.ones(s.users), np.zeros(s.users)
        if s.robust_prediction:
            self.judge_the_estimate()
        if s.traffic != "full":
            counts = poisson.ppf(self.uniform(draws.ARRIVALS), s.load / s.users / s.packet_size)
            for packets, count in zip(self.packets, counts, strict=True):
                packets += [
                    Packet(s.packet_size, self.slot, s.packet_size) for _ in range(int(count))
                ]

    def judge_the_estimate(self):
        s, powers, r = self.s, [np.sum(np.abs(h) ** 2, axis=1) for h in self.soundings], None
        for k in range(1, len(powers)):
            inner = np.sum(self.soundings[k - 1].conj() * self.soundings[k], axis=1)
            latest = np.sum(np.abs(inner) ** 2, axis=0) / np.sum(powers[k - 1] * powers[k], axis=0)
            r = latest if r is None else 0.8 * r + 0.2 * latest
        power = powers[-1].mean(axis=0)
        clean = 1 - np.minimum(s.antennas * self.pilot_variance / power, 0.98)
        a = 1 if r is None else np.clip(r / clean**2, 1 / s.antennas, 1)
        pace, age = 30 * (1 - a) ** 2 + 1e-9, self.slot % s.csi_period / s.csi_period
        aged = 1 - (1 - a) * np.expm1(-pace * age**2) / np.expm1(-pace)
        self.quality = clean**2 * aged
        self.leakage = LEAK * power * clean * (1 - clean * aged) / s.antennas

    @property
    def queue(self):
        if self.s.traffic == "full":
            return np.full(self.s.users, np.inf)
        return np.array([sum(p.unsent for p in packets) for packets in self.packets])

    def oldest(self, u):
        return next((packet for packet in self.packets[u] if packet.unsent > 0), None)

    def sinrs(self, channel, subband, served, shares, noise):
        """`(F/S, members)`."""
        carriers = np.split(np.arange(len(channel)), self.s.subbands)[subband]
        pairs = [(channel[f][:, served], self.estimate[f][:, served]) for f in carriers]
        return np.array([self.sinr(h, estimate, shares, noise) for h, estimate in pairs])

    def predicted_sinrs(self, subband, served, shares):
        noise = (1 + (1 - shares) * self.leakage[served]) / self.quality[served]
        return self.sinrs(self.estimate, subband, served, shares, noise)

    def predicted_rates(self, served, subband=0, margin_db=0):
        sinr = self.predicted_sinrs(subband, served, 1 / len(served))
        sinr = sinr * 10 ** (-(self.backoff_db + margin_db)[served] / 10)
        if self.s.link == "shannon":
            return np.log2(1 + sinr).mean(axis=0) / self.s.subbands
        rates = mcs.SLOPE * np.log2(1 + sinr / mcs.GAP).mean(axis=0)
        return np.minimum(rates, mcs.RATES[-1]) / self.s.subbands

    def retransmissions(self, subband):
        return sorted(block.user for block in self.again if subband in block.subbands)

    def pair(self, weight, margin_db):
        busy, queue, chosen = [block.user for block in self.again], self.queue, []
        queue[busy] = np.inf
        for subband in range(self.s.subbands):

            def carried(trial, subband=subband):
                return np.minimum(self.predicted_rates(trial, subband, margin_db), queue[trial])

            served = self.retransmissions(subband)
            reached = weight[served] @ carried(served) if served else 0.0
            while len(served) < self.s.layers:
                outside = sorted(set(np.flatnonzero(queue)) - {*served, *busy})
                totals = {u: weight[[*served, u]] @ carried([*served, u]) for u in outside}
                if not totals or max(totals.values()) <= reached * (1 + 1e-9):
                    break
                served.append(max(totals, key=totals.get))
                reached = totals[served[-1]]
            if served:
                queue[served] -= carried(served)
            chosen.append(served)
        return chosen

    def select(self, scores):
        busy, chosen = [block.user for block in self.again], []
        for subband, row in enumerate(np.broadcast_to(scores, (self.s.subbands, self.s.users))):
            new = [u for u in np.argsort(-row) if row[u] > 0 and u not in busy]
            chosen.append([*self.retransmissions(subband), *new][: self.s.layers])
        return chosen

    def step(self, action, mode="weights"):
        s, margin_db, asked, power = self.s, np.zeros(self.s.users), None, None
        if mode == "weights+margin":
            action, margin_db = action[0], 6 * action[1].astype(float)
        if mode == "allocation":
            snr = np.sum(np.abs(self.estimate) ** 2, axis=(0, 1))
            action, asked, power = action["served"] * snr, action["mcs"], action["power"]
        if mode.startswith("weights"):
            chosen = self.pair(1000.0 ** action.astype(float), margin_db)
        else:
            chosen = self.select(action)
        self.transmit(chosen, power, asked, margin_db)
        info = self.feed_back()
        info["served"] = np.isin(np.arange(s.users), list(chain(*chosen)))
        self.slot += 1
        if self.slot < len(self.trace):
            self.begin_slot()
        return info

    def shares(self, subband, served, power):
        shares, old = np.full(len(served), 1 / len(served)), len(self.retransmissions(subband))
        if power is not None and old < len(served):
            asked = np.broadcast_to(power, (self.s.subbands, self.s.users))[subband, served[old:]]
            shares[old:] = shares[old:].sum() * asked / asked.sum(dtype=float)
        return shares

    def transmit(self, chosen, power, asked, margin_db):
        s, disturbance, chance = self.s, self.disturbance(), self.uniform(draws.BLOCKS)
        predicted, achieved = ({u: [] for u in list(chain(*chosen))} for _ in range(2))
        for subband, served in enumerate(chosen):
            if served:
                shares, noise = self.shares(subband, served, power), disturbance[subband, served]
                expected = self.predicted_sinrs(subband, served, shares)
                met = self.sinrs(self.trace[self.slot], subband, served, shares, noise)
                for k, u in enumerate(served):
                    predicted[u] += list(expected[:, k])
                    achieved[u] += list(met[:, k])
        for u, sinrs in achieved.items():
            block = next((block for block in self.again if block.user == u), None)
            if block is None:
                subbands = [k for k, served in enumerate(chosen) if u in served]
                believed_db = 10 * np.log10(effective(predicted[u])) - margin_db[u]
                index = -1 if asked is None else asked[u]
                block = self.new_block(u, subbands, believed_db, effective(sinrs), index)
                self.blocks.append(block)
            block.attempt, block.sent, block.sinr = block.attempt + 1, self.slot, effective(sinrs)
            if s.link == "mcs":
                saturates = s.sinr_cap
                most = mcs.SATURATION[block.scheme] if saturates else np.inf
                block.combined += effective(np.minimum(sinrs, most))
                above_db = 10 * np.log10(block.combined) - mcs.THRESHOLDS_DB[block.scheme]
                error_rate = norm.sf(above_db / mcs.SPREADS_DB[block.scheme] + norm.isf(0.1))
                block.failed = chance[u] < error_rate

    def new_block(self, u, subbands, believed_db, sinr, index):
        s, band, first = self.s, len(subbands) / self.s.subbands, self.oldest(u)
        meets = np.flatnonzero(believed_db - self.backoff_db[u] >= mcs.THRESHOLDS_DB)
        scheme = usual = max([0, *meets])
        if getattr(s, "fit_mcs", False) and s.traffic != "full":
            scheme = min([usual, *np.flatnonzero(mcs.RATES * band >= self.queue[u] - 1e-10)])
            if first and s.deadline and first.born + s.deadline - 1 == self.slot:
                finishing = np.flatnonzero(mcs.RATES * band >= first.unsent - 1e-10)
                scheme = max([scheme, *finishing[:1]])
        scheme = scheme if index < 0 else index - 2
        room = band * (mcs.RATES[scheme] if s.link == "mcs" else np.log2(1 + sinr))
        pieces = [(Packet(room, self.slot, 0), room)] if s.traffic == "full" else []
        for packet in self.packets[u]:
            if room > 0 and packet.unsent > 0:
                bits = packet.unsent if packet.unsent <= room + 1e-9 else room
                packet.unsent, room = packet.unsent - bits, room - bits
                pieces.append((packet, bits))
        return Block(u, subbands, scheme, scheme == usual and s.link == "mcs", pieces)

    def feed_back(self):
        s, self.again = self.s, []
        names = "achieved_sinr block_error delivered dropped missed in_flight".split()
        info = {name: np.zeros(s.users) for name in names}
        for block in [b for b in self.blocks if b.sent == self.slot - s.feedback_delay]:
            u = block.user
            info["achieved_sinr"][u], info["block_error"][u] = block.sinr, block.failed
            if block.attempt == 1 and block.moves_backoff:
                self.backoff_db[u] += block.failed and block.scheme > 0
                self.backoff_db[u] -= (not block.failed and block.scheme < len(mcs.RATES) - 1) / 9
            if block.failed and block.attempt < s.harq:
                self.again.append(block)
                continue
            self.blocks.remove(block)
            for packet, bits in block.pieces:
                packet.unsent += bits * block.failed
                packet.received += bits * (not block.failed)
                info["delivered"][u] += bits * (not block.failed)
                if packet.received > packet.size - 1e-8 and packet.completed is None:
                    packet.completed = block.sent
        for u, packets in enumerate(self.packets if s.deadline else ()):
            for packet in packets:
                last = packet.born + s.deadline - 1
                if self.slot >= last:
                    info["dropped"][u], packet.unsent = info["dropped"][u] + packet.unsent, 0
                if self.slot == last + s.feedback_delay:
                    info["missed"][u] += packet.completed is None
        for block in self.blocks:
            info["in_flight"][block.user] += sum(bits for _, bits in block.pieces)
        if not (s.feedback_delay or s.harq > 1):
            del info["in_flight"]
        return info
