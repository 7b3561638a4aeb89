"""A whole episode of the cell in plain NumPy, written from the model's equations.

It shares only its inputs with the package: the raw channels and gains, the random numbers and the
MCS table. Packets and blocks are plain objects in lists.
"""

from dataclasses import dataclass
from itertools import chain, count

import numpy as np
from scipy.optimize import brentq
from scipy.stats import gamma, norm, poisson

from lofi_gym.cell.model import draws
from lofi_gym.cell.settings import Rules
from lofi_gym.phy import mcs
from lofi_gym.phy.noise import noise_from

LEAK = 3.0
LEVELS = gamma.ppf((np.arange(4096) + 0.5) / 4096, 4)
DATA_SHARE = {"D": 1.0, "S": 10 / 14, "U": 0.0}


def uplink_sinr(h, estimate=None, shares=None, noise=None):
    return 1 / np.linalg.inv(np.eye(h.shape[1]) + h.conj().T @ h).diagonal().real - 1


def rzf(estimate, shares):
    n = estimate.shape[1]
    w = estimate @ np.linalg.inv(estimate.conj().T @ estimate + n * np.eye(n))
    return w / np.linalg.norm(w, axis=0) * np.sqrt(shares)


def beam_sinr(h, w, noise):
    heard = np.abs(h.conj().T @ w) ** 2
    return heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + noise)


def downlink_sinr(h, estimate, shares, noise):
    return beam_sinr(h, rzf(estimate, shares), noise)


def water_filling(gain, weight, enough):
    """Nobody gets more than `enough` SINR needs, or less than a tenth of an equal share."""

    def shares(log_level):
        wanted = np.minimum(weight * np.exp(log_level) - 1 / gain, enough / gain)
        return np.maximum(wanted, 0.1 / len(gain))

    if shares(60).sum() <= 1:
        return shares(60) / shares(60).sum()
    return shares(brentq(lambda log_level: shares(log_level).sum() - 1, -60, 60))


def wmmse(h, weight, noise, rounds=6):
    """Each user's receiver, then its weight, then the beams, in the space of the antennas."""
    antennas, n = h.shape
    w = rzf(h, 1 / n)
    for _ in range(rounds):
        gains = h.conj().T @ w
        receiver = gains.diagonal() / (np.sum(np.abs(gains) ** 2, axis=1) + noise)
        worth = weight / (1 - receiver.conj() * gains.diagonal()).real
        cost = worth * np.abs(receiver) ** 2
        spread = (h * cost) @ h.conj().T + np.sum(cost * noise) * np.eye(antennas)
        w = np.linalg.solve(spread, h * worth * receiver)
        power = np.sum(np.abs(w) ** 2, axis=0)
        shares = np.maximum(power / power.sum(), 0.1 / n)
        w = w * np.sqrt(shares / shares.sum() / power)
    return w


def strongest_directions(estimates):
    """`(B, users)` from `(F, B, users)`: each user's first singular vector, at its mean gain."""
    parts = [np.linalg.svd(estimates[:, :, u].T) for u in range(estimates.shape[2])]
    return np.array([left[:, 0] * values[0] for left, values, _ in parts]).T / len(estimates) ** 0.5


def effective(sinrs):
    return 2 ** np.mean(np.log2(1 + np.array(sinrs))) - 1


def error_rate(scheme, sinr):
    above_db = 10 * np.log10(sinr) - mcs.THRESHOLDS_DB[scheme]
    return norm.sf(above_db / mcs.SPREADS_DB[scheme] + norm.isf(0.1))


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
        self.rules = s if isinstance(s, Rules) else Rules()
        self.sinr = downlink_sinr if s.direction == "downlink" else uplink_sinr
        self.packets = [[] for _ in range(s.users)]
        self.blocks, self.again, self.soundings, self.expected = [], [], [], []
        self.unshown, self.feedback, self.sounded = [], np.zeros(s.users), 0
        self.backoff_db = np.full(s.users, self.rules.backoff_db or s.default_backoff_db)
        period = len(s.tdd or "D")
        self.longest = max(self.next_uplink(t + s.feedback_delay) - t for t in range(period))
        self.round_trip = next(k for k in count(period, period) if k > self.longest)
        self.begin_slot()

    def data_share(self, slot):
        return DATA_SHARE[self.s.tdd[slot % len(self.s.tdd)]] if self.s.tdd else 1.0

    def next_uplink(self, slot):
        return next(t for t in count(slot) if not self.s.tdd or self.data_share(t) < 1)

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
        powers = LEVELS[bits % 4096] / LEVELS.mean() * (bits // 2**32 / 2**32 < s.neighbour_load)
        heard = (powers * self.gains.neighbours).sum(axis=2) + s.neighbour_load * self.gains.rest
        return (self.noise + self.power * self.beam_gain * heard) / self.floor

    def uniform(self, purpose):
        return draws.uniform(self.keys, purpose, self.slot, self.s.users)[0]

    def begin_slot(self):
        s = self.s
        wait = max(s.csi_delay, 1) if s.tdd else s.csi_delay
        taken = [self.next_uplink(t) for t in range(s.csi_period, self.slot + 1, s.csi_period)]
        if self.slot == 0:
            self.sound(0)
        elif self.slot - wait in taken:
            self.sound(self.slot - wait)
        self.estimate, self.known_noise = self.predict(self.slot), np.ones((s.subbands, s.users))
        self.quality, self.leakage = np.ones(s.users), np.zeros(s.users)
        if self.rules.genie:
            self.estimate, self.sounded = self.trace[self.slot], self.slot
            self.known_noise = self.disturbance()
        elif s.robust_prediction:
            self.judge_the_estimate()
        self.again = [b for b in self.blocks if b.sent + self.round_trip == self.slot]
        if s.traffic != "full":
            counts = poisson.ppf(self.uniform(draws.ARRIVALS), s.load / s.users / s.packet_size)
            for packets, number in zip(self.packets, counts, strict=True):
                packets += [
                    Packet(s.packet_size, self.slot, s.packet_size) for _ in range(int(number))
                ]

    def sound(self, slot):
        sounding = self.trace[slot]
        if self.s.estimator == "ls":
            bits = draws.bits(self.keys, draws.PILOTS, slot, sounding.size)
            unit = noise_from(bits).astype(float).ravel().view(complex)
            sounding = sounding + unit.reshape(sounding.shape) * np.sqrt(self.pilot_variance)
        if self.soundings:
            self.expected.append(self.predict(slot))
        self.soundings.append(sounding)
        self.sounded = slot

    def predict(self, slot):
        if not (predictor := self.rules.predictor):
            return self.soundings[-1]
        length = getattr(predictor, "history", 4)
        history = (self.soundings[:1] * length + self.soundings)[-length:]
        return predictor(np.array([history]), (slot - self.sounded) / self.s.csi_period)[0]

    def judge_the_estimate(self):
        s, powers, r = self.s, [np.sum(np.abs(h) ** 2, axis=1) for h in self.soundings], None
        for k, expected in enumerate(self.expected, 1):
            inner = np.sum(expected.conj() * self.soundings[k], axis=1)
            product = np.sum(np.abs(expected) ** 2, axis=1) * powers[k]
            latest = np.sum(np.abs(inner) ** 2, axis=0) / np.sum(product, axis=0)
            r = latest if r is None else 0.8 * r + 0.2 * latest
        power = powers[-1].mean(axis=0)
        clean = 1 - np.minimum(s.antennas * self.pilot_variance / power, 0.98)
        a = 1 if r is None else np.clip(r / clean**2, 1 / s.antennas, 1)
        pace, age = 30 * (1 - a) ** 2 + 1e-9, (self.slot - self.sounded) / s.csi_period
        aged = np.maximum(1 - (1 - a) * np.expm1(-pace * age**2) / np.expm1(-pace), 1 / s.antennas)
        promised = np.sum(np.abs(self.estimate) ** 2, axis=1).mean(axis=0)
        self.quality = np.minimum(clean**2 * aged * power / promised, 1)
        self.leakage = LEAK * power * clean * (1 - clean * aged) / s.antennas

    @property
    def queue(self):
        if self.s.traffic == "full":
            return np.full(self.s.users, np.inf)
        return np.array([sum(p.unsent for p in packets) for packets in self.packets])

    def oldest(self, u):
        return next((packet for packet in self.packets[u] if packet.unsent > 0), None)

    def part(self, channel, subband, served):
        """`(F/S, B, members)`."""
        return np.split(channel, self.s.subbands)[subband][:, :, served]

    def sinrs(self, channel, subband, served, shares, noise):
        """`(F/S, members)`, with regularized zero-forcing on each subcarrier."""
        pairs = zip(*(self.part(h, subband, served) for h in (channel, self.estimate)), strict=True)
        return np.array([self.sinr(h, estimate, shares, noise) for h, estimate in pairs])

    def expected_noise(self, subband, served, others_power):
        noise = self.known_noise[subband, served] + others_power * self.leakage[served]
        return noise / self.quality[served]

    def predicted_sinrs(self, subband, served, shares):
        noise = self.expected_noise(subband, served, 1 - shares)
        return self.sinrs(self.estimate, subband, served, shares, noise)

    def beams(self, subband, served, shares, weight):
        """`(F/S, B, members)`."""
        precoder, estimates = self.rules.precoder, self.part(self.estimate, subband, served)
        carriers = len(estimates)
        if self.s.shared_precoder:
            estimates = [strongest_directions(estimates)] * carriers
        if precoder == "water-filling":
            gap, enough = (mcs.GAP, 2 ** (mcs.RATES[-1] / mcs.SLOPE))
            if self.s.link == "shannon":
                gap, enough = 1, np.inf
            sinr = self.predicted_sinrs(subband, served, shares).mean(axis=0)
            gain = sinr / shares / gap * 10 ** (-self.backoff_db[served] / 10)
            shares = water_filling(gain, weight, enough)
        if precoder == "wmmse":
            noise = self.expected_noise(subband, served, 1 - shares)
            return np.array([wmmse(h, weight, noise) for h in estimates])
        if callable(precoder):
            return precoder(np.array([estimates]), np.array([[weight] * carriers]))[0]
        return np.array([rzf(h, shares) for h in estimates])

    def expected_and_met(self, subband, served, shares, weight, noise):
        """The SINRs `(F/S, members)` that the base station predicts, and the true ones."""
        channels = self.estimate, self.trace[self.slot]
        if self.s.direction == "uplink":
            return [self.sinrs(h, subband, served, shares, noise) for h in channels]
        beams = self.beams(subband, served, shares, weight)
        power = np.sum(np.abs(beams) ** 2, axis=1).mean(axis=0)
        noises = self.expected_noise(subband, served, power.sum() - power), noise
        parts = [self.part(channel, subband, served) for channel in channels]
        return [
            np.array([beam_sinr(h, w, noise) for h, w in zip(part, beams, strict=True)])
            for part, noise in zip(parts, noises, strict=True)
        ]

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
                rates = self.predicted_rates(trial, subband, margin_db) * self.data_share(self.slot)
                return np.minimum(rates, queue[trial])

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
        weight = 1000.0 ** action.astype(float) if mode.startswith("weights") else None
        if not self.data_share(self.slot):
            chosen = []
        elif weight is None:
            chosen = self.select(action)
        else:
            chosen = self.pair(weight, margin_db)
        self.transmit(chosen, power, weight, asked, margin_db)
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

    def transmit(self, chosen, power, weight, asked, margin_db):
        s, disturbance, chance = self.s, self.disturbance(), self.uniform(draws.BLOCKS)
        predicted, achieved = ({u: [] for u in list(chain(*chosen))} for _ in range(2))
        for subband, served in enumerate(chosen):
            if served:
                shares, noise = self.shares(subband, served, power), disturbance[subband, served]
                worth = shares if weight is None else weight[served]
                expected, met = self.expected_and_met(subband, served, shares, worth, noise)
                for k, u in enumerate(served):
                    predicted[u] += list(expected[:, k])
                    achieved[u] += list(met[:, k])
        for u, sinrs in achieved.items():
            block = next((block for block in self.again if block.user == u), None)
            if block is None:
                subbands = [k for k, served in enumerate(chosen) if u in served]
                believed_db = 10 * np.log10(effective(predicted[u])) - margin_db[u]
                index = -1 if asked is None else asked[u]
                block = self.new_block(u, subbands, believed_db, sinrs, index)
                self.blocks.append(block)
            block.attempt, block.sent, block.sinr = block.attempt + 1, self.slot, effective(sinrs)
            if s.link == "mcs":
                block.combined += self.usable(sinrs, block.scheme)
                block.failed = chance[u] < error_rate(block.scheme, block.combined)

    def usable(self, sinrs, scheme):
        return effective(np.minimum(sinrs, mcs.SATURATION[scheme] if self.s.sinr_cap else np.inf))

    def new_block(self, u, subbands, believed_db, sinrs, index):
        s, first = self.s, self.oldest(u)
        band = len(subbands) / s.subbands * self.data_share(self.slot)
        meets = np.flatnonzero(believed_db - self.backoff_db[u] >= mcs.THRESHOLDS_DB)
        scheme = usual = max([0, *meets])
        if self.rules.genie:
            errors = np.array([error_rate(k, self.usable(sinrs, k)) for k in range(len(mcs.RATES))])
            scheme = np.argmax(mcs.RATES * (1 - errors))
        if callable(adapt := self.rules.link_adaptation):
            scheme = int(adapt(np.array([[believed_db]]), self.feedback[None, [u]])[0, 0]) - 2
        if self.rules.fit_mcs and s.traffic != "full":
            scheme = min([scheme, *np.flatnonzero(mcs.RATES * band >= self.queue[u] - 1e-10)])
            next_chance = next(t for t in count(self.slot + 1) if self.data_share(t))
            if first and s.deadline and first.born + s.deadline <= next_chance:
                finishing = np.flatnonzero(mcs.RATES * band >= first.unsent - 1e-10)
                scheme = max([scheme, *finishing[:1]])
        scheme = scheme if index < 0 else index - 2
        room = band * (mcs.RATES[scheme] if s.link == "mcs" else np.log2(1 + effective(sinrs)))
        pieces = [(Packet(room, self.slot, 0), room)] if s.traffic == "full" else []
        for packet in self.packets[u]:
            if room > 0 and packet.unsent > 0:
                bits = packet.unsent if packet.unsent <= room + 1e-9 else room
                packet.unsent, room = packet.unsent - bits, room - bits
                pieces.append((packet, bits))
        return Block(u, subbands, scheme, scheme == usual and s.link == "mcs", pieces)

    def feed_back(self):
        s, up_db, target = self.s, self.rules.olla_step_db, self.rules.target_bler
        names = "achieved_sinr block_error delivered dropped missed in_flight".split()
        info = {name: np.zeros(s.users) for name in names}
        slots = range(max(self.slot - self.longest, 0), self.slot + 1)
        reported = [t for t in slots if self.next_uplink(t + s.feedback_delay) == self.slot]
        fates = {t: np.zeros(s.users) for t in reported if self.data_share(t)}
        for block in [b for t in reported for b in self.blocks if b.sent == t]:
            u = block.user
            if block.attempt == 1:
                fates[block.sent][u] = -1 if block.failed else 1
            info["achieved_sinr"][u], info["block_error"][u] = block.sinr, block.failed
            if block.attempt == 1 and block.moves_backoff:
                if block.failed and block.scheme > 0:
                    self.backoff_db[u] += up_db
                if not block.failed and block.scheme < len(mcs.RATES) - 1:
                    self.backoff_db[u] -= up_db * target / (1 - target)
            if block.failed and block.attempt < s.harq:
                continue
            self.blocks.remove(block)
            for packet, bits in block.pieces:
                packet.unsent += bits * block.failed
                packet.received += bits * (not block.failed)
                info["delivered"][u] += bits * (not block.failed)
                if packet.received > packet.size - 1e-8 and packet.completed is None:
                    packet.completed = block.sent
        self.unshown += fates.values()
        self.feedback = self.unshown.pop(0) if self.unshown else np.zeros(s.users)
        for u, packets in enumerate(self.packets if s.deadline else ()):
            for packet in packets:
                last = packet.born + s.deadline - 1
                if self.slot >= last:
                    info["dropped"][u], packet.unsent = info["dropped"][u] + packet.unsent, 0
                if self.slot == last + self.longest:
                    info["missed"][u] += packet.completed is None or packet.completed > last
        for block in self.blocks:
            info["in_flight"][block.user] += sum(bits for _, bits in block.pieces)
        if not (self.longest or s.harq > 1):
            del info["in_flight"]
        return info
