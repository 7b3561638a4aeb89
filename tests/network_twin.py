"""A whole episode of the network in plain NumPy, written from the model's equations.

Each sector is a `cell_twin.Cell`. Beside that one's inputs, it takes from the package only the
scales of the `coordinate` action, which are conventions.
"""

from itertools import chain

import cell_twin
import numpy as np
from scipy.linalg import sqrtm

from lofi_gym.cell.model import draws
from lofi_gym.network.environment import actions
from lofi_gym.phy import mcs
from lofi_gym.phy.noise import noise_from


def protecting(own, victims, prices, ridge):
    """The columns of (Ĥ Ĥᴴ + Σ λ g gᴴ + r I)⁻¹ Ĥ, for `own` `(B, n)` and `victims` `(B, v)`."""
    matrix = own @ own.conj().T + (victims * prices) @ victims.conj().T + ridge * np.eye(len(own))
    return np.linalg.solve(matrix, own)


def whitening(victims, prices, ridge):
    """R^(-1/2), with R = I + Σ λ g gᴴ / r."""
    covariance = np.eye(len(victims)) + (victims * prices) @ victims.conj().T / ridge
    return np.linalg.inv(sqrtm(covariance))


def with_powers(beams, powers):
    return beams / np.linalg.norm(beams, axis=-2, keepdims=True) * np.sqrt(powers)


class Sector(cell_twin.Cell):
    """`links` `(slots, F, B, V)` are its channels to all users of the network."""

    def __init__(self, network, links, own, victims, key):
        s, floor = network.s, network.floor
        self.own, self.victims, self.floor = own, victims, floor[own]
        self.pilot_variance = network.pilot_variance / floor[own] if s.estimator == "ls" else 0
        self.victim_trace = links[..., victims] / np.sqrt(floor[victims])
        self.victim_variance = network.pilot_variance / floor[victims]
        self.victim_soundings, self.measured = [], {}
        self.reported = np.ones((s.subbands, s.users))
        self.last_power = np.zeros((s.subbands, s.users))
        self.throughput = np.full(s.users, 1 - 1 / s.window)
        super().__init__(links[..., own], s, key)

    def scale_by_snr(self, trace):
        return 1 / np.sqrt(self.floor)

    def sound(self, slot):
        super().sound(slot)
        sounding, s = self.victim_trace[slot], self.s
        if s.estimator == "ls":
            shape = s.subcarriers, s.antennas, s.victims
            bits = draws.bits(self.keys, draws.VICTIM_PILOTS, slot, np.prod(shape))
            unit = noise_from(bits).astype(float).ravel().view(complex).reshape(shape)
            sounding = sounding + unit[..., : len(self.victims)] * np.sqrt(self.victim_variance)
        self.victim_soundings.append(sounding)

    def begin_slot(self):
        super().begin_slot()
        self.known_noise, self.victim_estimate = self.reported, self.victim_soundings[-1]
        if predictor := self.rules.predictor:
            history = np.array([(self.victim_soundings[:1] * 4 + self.victim_soundings)[-4:]])
            ahead = (self.slot - self.sounded) / self.s.csi_period
            self.victim_estimate = predictor(history, ahead)[0]

    @property
    def queue(self):
        return super().queue.astype(float)

    def shown(self):
        return {
            "throughput": self.throughput.copy(),
            "queue": self.queue if self.s.traffic != "full" else np.full(self.s.users, 50.0),
            "power": self.last_power.copy(),
            "interference_db": 10 * np.log10(self.reported),
        }

    def victims_on(self, subband):
        return np.split(self.victim_estimate, self.s.subbands)[subband]

    def predicted_sinrs(self, subband, served, shares):
        """What the pairing expects. Under `coordinate` it knows the power and the protection."""
        if self.s.action != "coordinate":
            return super().predicted_sinrs(subband, served, shares)
        busy = [block.user for block in self.again]
        waiting = min(len({*np.flatnonzero(self.queue), *busy}), self.s.layers)
        factor, sinrs = self.rules.ridge_factor(self.rules.action), []
        noise = self.reported[subband, served] / self.power[subband]
        noise = (noise + (1 - shares) * self.leakage[served]) / self.quality[served]
        parts = self.part(self.estimate, subband, served), self.victims_on(subband)
        for own, victims in zip(*parts, strict=True):
            white = whitening(victims, self.prices, actions._LENIENCE * factor * waiting) @ own
            beams = with_powers(cell_twin.rzf(white / np.sqrt(factor), 1), shares)
            sinrs.append(cell_twin.beam_sinr(white, beams, noise))
        return np.array(sinrs)

    def decide(self, action):
        s, mode = self.s, self.s.action
        self.margin_db, self.asked, weight, asked_power = np.zeros(s.users), None, None, None
        self.power, self.prices = np.ones(s.subbands), np.zeros(s.victims)
        if mode == "coordinate":
            parts = actions.Parts.of(action.astype(float), s.users, s.subbands)
            seen = self.shown() | {"packets": np.full(s.users, s.traffic != "full")}
            log_weight = actions.default_log_weight(seen) + actions.PRIORITY_RANGE * parts.priority
            weight, self.margin_db = np.exp(log_weight), 6 * parts.margin
            self.power = np.minimum(1 + parts.power, 1) ** 2
            self.prices = actions.price_of(parts.protection)
        elif mode == "allocation":
            self.asked, asked_power = action["mcs"], action["power"].astype(float)
            self.prices = action["protection"].astype(float)
            action = action["served"] * np.sum(np.abs(self.estimate) ** 2, axis=(0, 1))
        elif mode == "weights":
            weight = 1000.0 ** action.astype(float)
        self.prices = self.prices[: len(self.victims)]
        self.chosen = [[]] * s.subbands
        if self.data_share(self.slot):
            self.chosen = (
                self.select(action) if weight is None else self.pair(weight, self.margin_db)
            )
        self.sent = [np.zeros((s.subcarriers // s.subbands, s.antennas, 0))] * s.subbands
        for subband, served in enumerate(self.chosen):
            if served:
                shares = self.power[subband] * self.shares(subband, served, asked_power)
                if asked_power is not None:
                    new = np.s_[len(self.retransmissions(subband)) :]
                    shares[new] = np.minimum(shares, asked_power[subband, served])[new]
                worth = shares if weight is None else weight[served]
                self.sent[subband] = self.form(subband, served, shares, worth)

    def form(self, subband, served, shares, weight):
        precoder, factor, total = (
            self.rules.precoder,
            self.rules.ridge_factor(self.rules.action),
            shares.sum(),
        )
        own, victims = self.part(self.estimate, subband, served), self.victims_on(subband)
        ridge = factor * len(served)
        if callable(precoder):
            white = np.array([whitening(g, self.prices, ridge) for g in victims])
            weights = np.array([[weight] * len(own)])
            formed = precoder((white @ own / np.sqrt(factor))[None], weights)[0]
            powers = np.sum(np.abs(formed) ** 2, axis=1, keepdims=True)
            return with_powers(white @ formed, total * powers)
        pairs = zip(own, victims, strict=True)
        directions = np.array([protecting(h, g, self.prices, ridge) for h, g in pairs])
        if precoder == "water-filling":
            sinr = self.expected_of(subband, served, with_powers(directions, shares)).mean(axis=0)
            gain = total * sinr / shares / mcs.GAP * 10 ** (-self.backoff_db[served] / 10)
            shares = total * cell_twin.water_filling(gain, weight, 2 ** (mcs.RATES[-1] / mcs.SLOPE))
        return with_powers(directions, shares)

    def expected_of(self, subband, served, beams):
        power = np.sum(np.abs(beams) ** 2, axis=1).mean(axis=0)
        noise = self.expected_noise(subband, served, power.sum() - power)
        pairs = zip(self.part(self.estimate, subband, served), beams, strict=True)
        return np.array([cell_twin.beam_sinr(h, w, noise) for h, w in pairs])

    def expected_and_met(self, subband, served, *_):
        return self.expected_of(subband, served, self.sent[subband]), self.met[subband][:, served]

    def finish(self, sinr, outside):
        """Both are `(F, U)`. `outside` is the noise and the other sectors' interference."""
        s, self.met = self.s, np.split(sinr, self.s.subbands)
        self.transmit(self.chosen, None, None, self.asked, self.margin_db)
        info = self.feed_back()
        if self.data_share(self.slot):
            self.measured[self.slot] = np.mean(np.split(outside / self.floor, s.subbands), axis=1)
        for slot, measured in self.measured.items():
            if self.next_uplink(slot + s.feedback_delay) == self.slot:
                self.reported = self.reported + (measured - self.reported) / s.interference_window
        self.throughput += (info["delivered"] - self.throughput) / s.window
        self.last_power[:] = 0
        for subband, served in enumerate(self.chosen):
            powers = np.sum(np.abs(self.sent[subband]) ** 2, axis=1)
            self.last_power[subband, served] = powers.mean(axis=0)
        info["served"] = np.isin(np.arange(s.users), list(chain(*self.chosen)))
        self.slot += 1
        if self.slot < len(self.trace):
            self.begin_slot()
        return info | {"power": self.last_power.sum(axis=1)}


class Network:
    """`trace` is `(slots, F, C, B, V)`, with zeros where there is no real link.

    With mean `gains` `(C, V)`, the link budget sets the noise, and else `snr_db` does.
    """

    def __init__(self, trace, s, keys, gains=None):
        self.trace, self.s, self.slot = trace, s, 0
        everyone, is_real = np.arange(trace.shape[4]), trace.any(axis=(0, 1, 3))
        self.is_own = np.arange(len(keys))[:, None] == everyone // s.users
        if gains is None:
            gains = np.mean(np.abs(trace) ** 2, axis=(0, 1, 3))
            self.noise = s.antennas * gains[self.is_own].mean() / 10 ** (s.snr_db[0] / 10)
            self.pilot_variance = self.noise / 8
        else:
            thermal = 10**-17.4 * 30e3
            self.noise = thermal * 612 * 10**0.7 / 10 ** (s.power_dbm / 10)
            self.pilot_variance = thermal * 10**0.5 * s.subcarriers / 10**2.3
        self.far = gains * ~is_real
        self.floor = self.noise + (gains * ~self.is_own).sum(axis=0)
        self.sectors = []
        for c, key in enumerate(keys):
            reached = everyone[is_real[c] & ~self.is_own[c]]
            victims = sorted(reached, key=lambda v, c=c: -gains[c, v] / self.floor[v])[: s.victims]
            own = everyone[self.is_own[c]]
            self.sectors.append(Sector(self, trace[:, :, c], own, np.array(victims, int), key))
        self.messages = [self.message()]

    def message(self):
        shown = [sector.shown() for sector in self.sectors]
        return {name: np.concatenate([each[name] for each in shown], axis=-1) for name in shown[0]}

    def known_of_victims(self, c):
        arrived = self.messages[max(self.slot - self.s.backhaul_delay, 0)]
        return {name: values[..., self.sectors[c].victims] for name, values in arrived.items()}

    def step(self, action_of):
        """`action_of(c)` is the action of sector c. It keeps what every user heard."""
        s, per_subband = self.s, self.s.subcarriers // self.s.subbands
        self.wanted = np.zeros((s.subcarriers, len(self.floor)))
        self.heard = np.zeros((len(self.sectors), *self.wanted.shape))
        for c, sector in enumerate(self.sectors):
            sector.decide(action_of(c))
            for f in range(s.subcarriers):
                subband, k = divmod(f, per_subband)
                for u, beam in zip(sector.chosen[subband], sector.sent[subband][k].T, strict=True):
                    received = np.abs(self.trace[self.slot, f, c].conj().T @ beam) ** 2
                    self.wanted[f, sector.own[u]] = received[sector.own[u]]
                    received[sector.own[u]] = 0
                    self.heard[c, f] += received + self.far[c] * np.sum(np.abs(beam) ** 2)
        sinr = self.wanted / (self.noise + self.heard.sum(axis=0))
        outside = self.noise + (self.heard * ~self.is_own[:, None]).sum(axis=0)
        infos = [each.finish(sinr[:, each.own], outside[:, each.own]) for each in self.sectors]
        self.slot += 1
        self.messages.append(self.message())
        return {name: np.array([info[name] for info in infos]) for name in infos[0]}
