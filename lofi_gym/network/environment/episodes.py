"""One slot after another, for N networks of C sectors. Every array has a row for each sector."""

from typing import Any

import numpy as np

from lofi_gym.cell.environment.episodes import Episodes
from lofi_gym.cell.model.allocation import Grants, by_subband, channels_of, spread
from lofi_gym.cell.search.precoders import filled_shares
from lofi_gym.network.environment import actions, observations, rewards
from lofi_gym.network.model import protection
from lofi_gym.network.model.knowledge import Backhaul, Reports, SectorKnowledge
from lofi_gym.network.model.radio import NetworkRadio, Reception
from lofi_gym.network.settings import Rules, Scenario
from lofi_gym.phy import beams


class NetworkEpisodes(Episodes):
    """The cell's episodes, with a joint radio as the middle step.

    Row n C + c is sector c of drop n.

    `step` gives each sector its network's reward, or under `reward="local"` its own. The info's
    `user_rewards` add up to the network's reward over all of its sectors.

    Attributes:
        drops, sectors: N and C.
        last_power: `(M, S, U)`, each user's share of its sector's power in the last slot.
        reception: What the users received in the last slot. Schedulers must not read it.
    """

    scenario: Scenario
    rules: Rules
    ridge_factor: float
    radio: NetworkRadio
    knowledge: SectorKnowledge
    reception: Reception

    def __init__(
        self, scenario: Scenario, rules: Rules, radio: NetworkRadio, reward: Any = "headline"
    ) -> None:
        self.drops, self.sectors = len(radio.initial), radio.sectors
        shape = len(radio.keys), scenario.subbands, scenario.users
        self.reports = Reports(scenario.timetable, rules.interference_window, shape)
        self.backhaul, self.last_power = Backhaul(scenario.backhaul_delay), np.zeros(shape)
        self._is_local = isinstance(reward, str) and reward == "local"
        self._prices: np.ndarray | None = None
        super().__init__(scenario, rules, radio, "headline" if self._is_local else reward)
        self.info["power"] = np.zeros(shape[:2])
        self.info["protection"] = np.zeros((self.count, scenario.victims))

    def _new_knowledge(self) -> SectorKnowledge:
        return SectorKnowledge(self.scenario, self.rules, self.radio)

    def decide(self, action: Any, mode: str) -> Grants:
        """The allocations that the sectors' actions stand for, with their beams."""
        self.ridge_factor = self.rules.ridge_factor(mode)
        grants, prices = actions.decision_of(action, mode, self)
        self._prices = prices if prices is not None and prices.any() else None
        if grants.beams is not None:
            return grants
        if self.rules.precoder not in ("rzf", "water-filling") or self.scenario.shared_precoder:
            return self._through_whitening(grants)
        known = self.knowledge
        found = protection.directions(
            known.joint_gram, known.joint_estimate, self._prices, grants.members, self.ridge_factor
        )
        grants = grants._replace(beams=beams.with_powers(found, grants.shares[:, None]))
        if self.rules.precoder == "rzf":
            return grants
        sinr = self.prediction.sinr_of(grants, known.estimate)
        shares = filled_shares(grants, sinr, self.prediction)
        return grants._replace(shares=shares, beams=beams.with_powers(found, shares[:, None]))

    def _through_whitening(self, grants: Grants) -> Grants:
        """Any precoder of the cell, on channels in which the protection is already priced."""
        scenario, known = self.scenario, self.knowledge
        channels = channels_of(known.estimate, grants.members)
        if not self.data_share:
            return grants._replace(beams=np.zeros(channels.shape, complex))
        power = grants.shares.sum(axis=1, keepdims=True)
        whole = grants._replace(shares=grants.shares / np.maximum(power, 1e-300))
        if self.rules.precoder == "water-filling":
            sinr = self.prediction.sinr_of(whole, known.estimate)
            whole = whole._replace(shares=filled_shares(whole, sinr, self.prediction))
        channels = channels / np.sqrt(self.ridge_factor)
        if self._prices is None:
            formed = self.precoder.form(channels, whole, self.prediction)
        else:
            victims = by_subband(known.joint_estimate[:, :, scenario.users :], scenario.subbands)
            prices = self._prices.repeat(scenario.subbands, axis=0)[:, None]
            if scenario.shared_precoder:  # each victim is protected on all of the subcarriers
                prices = np.tile(prices, victims.shape[1]) / victims.shape[1]
                victims = victims.reshape(len(victims), 1, -1, scenario.antennas)
            layers = np.maximum((grants.members >= 0).sum(axis=1, keepdims=True), 1)
            whitening = protection.whitening(victims, prices, self.ridge_factor * layers)
            formed = self.precoder.form(whitening @ channels, whole, self.prediction)
            formed = beams.with_powers(beams.adjoint(whitening) @ formed, beams.powers(formed))
        formed = np.broadcast_to(formed * np.sqrt(power)[..., None, None], channels.shape)
        return grants._replace(shares=beams.powers(formed).mean(axis=1), beams=formed)

    def serve(self, grants: Grants) -> np.ndarray:
        scenario = self.scenario
        self.reception = self.radio.receive(self.slot, grants)
        measured = self.reception.outside / self.radio.floor[..., None]
        measured = measured.reshape(self.count, scenario.users, scenario.subbands, -1).mean(axis=3)
        self.reports.end_slot(self.slot, measured.swapaxes(1, 2))
        shares = spread(grants.shares, grants.members, scenario.users)
        self.last_power = shares.reshape(self.last_power.shape).clip(0, 1)
        self.info["power"][:] = self.last_power.sum(axis=2)
        self.info["protection"][:] = 0 if self._prices is None else self._prices
        harm = rewards.harm_to_victims(self).sum(axis=1) if self._is_local else None
        own = self.deliver(grants, self.reception.sinr)
        self.info["user_rewards"] /= self.sectors
        if harm is not None:
            return own - harm
        return own.reshape(self.drops, -1).mean(axis=1).repeat(self.sectors)

    def _take_in(self) -> bool:
        if self.slot == 0:
            self.observation |= observations.blank(self)
        is_sounding = super()._take_in()
        if is_sounding:
            observations.show_victims_channels(self)
        return is_sounding

    def _begin_slot(self) -> None:
        super()._begin_slot()
        self.prediction.noise = self.reports.average
        observations.show_what_arrives(self)
