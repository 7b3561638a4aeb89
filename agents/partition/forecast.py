"""A network that forecasts the result of each swap with the worst slot, for any B, U and T.

What a slot gains when a user leaves is known, from the error covariance that the last evaluation
gave. What it loses when a user arrives is guessed, from the magnitudes of pairwise correlations.
The network never sees a phase, so it can neither solve a slot nor apply an equalizer.

Letters: N episodes, T slots, R = T - 1, S seats, Q heads.
"""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from .features import INVALID, KNOWN, Tensors
from .seating import Seats, seat

_HEADS = 4
_USER_FEATURES = 22
_TRAITS = 7
_SCALES = [0.2] * 4 * _HEADS + [0.5] * _HEADS + [1.0] * 7  # of the features of a swap


def _loss(power: Tensor, clear: Tensor, other: Tensor) -> Tensor:
    """-log(1 - |ρ|²), with |ρ|² lessened where noise hides the likeness."""
    return -torch.log(1.0001 - power * clear[..., None] * other[..., None, :]) + 1e-4


def _grow(exponent: Tensor) -> Tensor:
    return exponent.clamp(-25, 20).exp_()


def _on_pairs(weight: Tensor, pairs: Tensor) -> Tensor:
    """A linear map of the features of `(N, R, features, S, S)`, without moving them to the end."""
    flat = pairs.flatten(3).flatten(0, 1)
    mapped = torch.bmm(weight.expand(len(flat), -1, -1), flat)
    return mapped.view(*pairs.shape[:2], -1, *pairs.shape[3:])


def _on_both_sides(across: Tensor) -> tuple[Tensor, Tensor]:
    """Sums over the other slots' users `(N, T, S)`, and the largest terms."""
    total = torch.cat([across.sum(dim=3).mean(dim=1, keepdim=True), across.sum(dim=2)], dim=1)
    most = torch.cat([across.amax(dim=3).amin(dim=1, keepdim=True), across.amax(dim=2)], dim=1)
    return total, most


class _Beams(NamedTuple):
    """What the powers in the DFT beams suggest. Each has two measures, for c = 1 and c = 0.1.

    A user's room is log(1 + Σ_b p_b / (1 + c · the power of its slot mates in beam b)).
    """

    room: Tensor  # (N, T, 2, S)
    there: Tensor  # (N, R, 2, S, S) its change for u, in the seat of v
    back: Tensor  # (N, R, 2, S, S) its change for v, in the seat of u


def _beams(seats: Seats) -> _Beams:
    power, weight = seats.beams[:, :, None], seats.beams.new_tensor([1.0, 0.1])[:, None, None]
    total = power.sum(dim=3, keepdim=True)
    free = 1 / (1 + weight * (total - power).clamp(min=0))
    room = torch.log1p((power * free).sum(dim=4))
    there = torch.log1p(power[:, :1] @ free[:, 1:].transpose(3, 4)) - room[:, :1, ..., None]
    back = torch.log1p(free[:, :1] @ power[:, 1:].transpose(3, 4)) - room[:, 1:, :, None]
    return _Beams(room, there, back)


class ForecastNetwork(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        half = -(-width // 2)
        self.embed = nn.Sequential(nn.Linear(_USER_FEATURES, width), nn.ReLU())
        self.speak = nn.Linear(width, half)
        self.hear = nn.Linear(width + 2 * half, width)
        self.hear_worst = nn.Linear(width, width, bias=False)
        self.out = nn.Linear(width, width)
        self.norm = nn.LayerNorm(width)
        self.traits = nn.Linear(width, _TRAITS * _HEADS)
        nn.init.normal_(self.traits.weight, std=0.01)
        nn.init.zeros_(self.traits.bias)
        self.mixing = nn.Parameter(torch.tensor([0.1, 0.8]) + 0.1 * torch.randn(_HEADS, 2))
        self.beam_mixing = nn.Parameter(0.1 * torch.randn(_HEADS, 2))
        self.log_sharpness = nn.Parameter(torch.linspace(0.0, 1.8, _HEADS)[:, None])
        self.roles = nn.Linear(width, 2 * half)
        self.swap = nn.Linear(len(_SCALES), half, bias=False)
        self.judge = nn.Linear(half, half)
        self.logit = nn.Linear(half, 1, bias=False)
        self.direct = nn.Parameter(torch.zeros(_HEADS))
        nn.init.normal_(self.logit.weight, std=0.01)
        self.critic = nn.Sequential(
            nn.Linear(width + half + 1, width), nn.ReLU(), nn.Linear(width, 1)
        )

    def forward(self, observation: Tensors) -> tuple[Tensor, Tensor]:
        seats = seat(observation)
        clear = seats.snr / (1 + seats.snr)
        within, across = (
            _loss(seats.within, clear, clear),
            _loss(seats.across, clear[:, :1], clear[:, 1:]),
        )
        relief = -torch.log(1.0001 - seats.errors) + 1e-4
        level = nn.functional.softplus(seats.sinr_db * 0.2303)  # log(1 + SINR)
        badness = (level + 1e3 * (1 - seats.taken)).amin(dim=(1, 2), keepdim=True) - level
        badness = badness.clamp(max=0)
        left = 1 / observation["budget_left"].clamp(min=1)
        beams = _beams(seats)
        users, worst = self._users(
            seats, (within, relief, across), level, badness, left, beams.room
        )
        parts, whole = self._forecast(users, seats, (within, relief, across), badness, beams)

        edges = [each[:, :, None] for each in (seats.across, across, seats.tried)]
        features = torch.cat([*parts, whole, *edges, beams.there, beams.back], dim=2)
        pair = _on_pairs(self.swap.weight * features.new_tensor(_SCALES), features)
        first, other = self.roles(users).transpose(2, 3).contiguous().chunk(2, dim=2)
        pair = pair.add_(first[:, :1, ..., None]).add_(other[:, 1:, :, None]).relu_()
        pair = _on_pairs(self.judge.weight, pair).add_(self.judge.bias[:, None, None]).relu_()
        logits = _on_pairs(5 * self.logit.weight, pair) - _on_pairs(3 * self.direct[None], whole)
        logits = logits[:, :, 0]
        logits = (
            (logits + KNOWN * (seats.tried == 1)).masked_fill(seats.action == 0, INVALID).flatten(1)
        )
        spread = logits.new_full((len(logits), 1 + observation["tried"].shape[1]), INVALID)
        spread = spread.scatter(1, seats.action.flatten(1), logits)

        slot, place = torch.unravel_index(logits.argmax(dim=1), (pair.shape[1], pair.shape[3] ** 2))
        best = pair.detach().flatten(3)[torch.arange(len(logits)), slot, :, place]
        behind = (
            observation["best_score"] - observation["sinr_db"].amin(dim=1, keepdim=True)
        ).tanh()
        return spread[:, 1:], self.critic(torch.cat([worst.detach(), best, behind], dim=1))

    def _users(
        self,
        seats: Seats,
        losses: tuple[Tensor, ...],
        level: Tensor,
        badness: Tensor,
        left: Tensor,
        room: Tensor,
    ) -> tuple[Tensor, Tensor]:
        """Each user's features `(N, T, S, width)`, and their mean over the worst users."""
        within, relief, across = losses
        alone, urgency = torch.log1p(seats.snr), torch.exp(2 * badness) * seats.taken
        mean = (alone * seats.taken).sum(dim=(1, 2), keepdim=True) / seats.taken.sum(
            dim=(1, 2), keepdim=True
        )
        first = torch.arange(level.shape[1], device=level.device)[:, None] == 0
        features = [
            badness / 2,
            urgency,
            torch.exp(8 * badness),
            (badness + 1e3 * (seats.taken - 1)).amax(dim=2, keepdim=True),
            level.clamp(max=10) / 2 - 1,
            torch.exp(-level),
            alone - mean,
            mean.clamp(max=10) / 2 - 2,
            (alone - level).clamp(max=10) / 2,
            seats.within.sum(dim=3),
            within.sum(dim=3) / 2,
            within.amax(dim=3) / 2,
            relief.sum(dim=3).log1p(),
            relief.amax(dim=3) / 2,
            *(each / 2 for each in _on_both_sides(across)),
            *(room / 2).unbind(2),
            *((room - level[:, :, None]) / 2).unbind(2),
            first.float(),
            left[:, None],
        ]
        users = self.embed(torch.stack(torch.broadcast_tensors(*features), dim=3))
        said = self.speak(users)
        to_first = (seats.across @ said[:, 1:]).mean(dim=1, keepdim=True)
        from_others = torch.cat([to_first, seats.across.transpose(2, 3) @ said[:, :1]], dim=1)
        from_mates = seats.errors @ said / (1 + seats.errors.sum(dim=3, keepdim=True))
        share = urgency / urgency.sum(dim=(1, 2), keepdim=True)
        worst = (users * share[..., None]).sum(dim=(1, 2))
        heard = self.hear(torch.cat([users, from_mates, 0.5 * from_others], dim=3))
        users = self.norm(users + self.out((heard + self.hear_worst(worst)[:, None, None]).relu()))
        return users, (users * share[..., None]).sum(dim=(1, 2))

    def _forecast(
        self,
        users: Tensor,
        seats: Seats,
        losses: tuple[Tensor, ...],
        badness: Tensor,
        beams: _Beams,
    ) -> tuple[list[Tensor], Tensor]:
        """Q guesses at Σ_w (1 + SINR_w)^-p after each swap, over its value now, as logarithms.

        Returns its four parts, for the two users who move and for those who stay in the two slots,
        and the whole. Each is `(N, R, Q, S, S)`.
        """
        (count, slots, size, _), (within, relief, across) = users.shape, losses
        traits = self.traits(users).transpose(2, 3).reshape(count, slots, _TRAITS, _HEADS, size)
        offset, moved, *factors = traits.unbind(2)
        harmed, harmful, exposed, blocking, missed = (_grow(each) for each in factors)
        sharpness, (linear, logarithmic) = self.log_sharpness.exp(), self.mixing.T[..., None]
        measures = torch.stack([seats.across, across], dim=2)
        weight = _grow(sharpness * (badness[:, :, None] + offset)) * seats.taken[:, :, None]
        # staying[x, w]: the weight of w once x has left.
        staying = _grow(-sharpness[..., None] * relief[:, :, None]) * weight[..., None, :]
        staying.diagonal(dim1=3, dim2=4).zero_()
        suffered = (
            linear * seats.within.sum(dim=3)[:, :, None]
            + logarithmic * within.sum(dim=3)[:, :, None]
        )
        alone = badness[:, :, None] + moved - exposed * suffered

        def arrival(pairs: Tensor, room: Tensor, home: slice, away: slice) -> tuple[Tensor, Tensor]:
            """Entry [y, x] is of y, who comes from `home`, and x, whose seat in `away` it takes."""
            edge = _on_pairs(self.mixing, pairs)
            harm = edge * harmed[:, away, :, None]
            harm = _grow(harm * (sharpness * harmful[:, home])[..., None])
            lost = (edge * blocking[:, away, :, None]).sum(dim=4)
            beside_all = sharpness * (alone[:, home] + exposed[:, home] * lost)
            mover = _on_pairs(-sharpness * self.beam_mixing, room).add_(beside_all[..., None])
            mover = mover.addcmul_(
                edge * missed[:, away, :, None], (-sharpness * exposed[:, home])[..., None]
            )
            return mover, harm @ staying[:, away].transpose(3, 4)

        first, rest = slice(0, 1), slice(1, None)
        there = arrival(measures, beams.there, first, rest)
        turned = arrival(measures.transpose(3, 4), beams.back.transpose(3, 4), rest, first)
        back = [each.transpose(3, 4).contiguous() for each in turned]
        totals = weight.sum(dim=3)
        apart = 1 - torch.eye(slots - 1, device=users.device)
        untouched = (apart @ totals[:, 1:])[..., None, None]
        whole = _grow(there[0]) + _grow(back[0])
        whole = whole.add_(there[1]).add_(back[1]).add_(untouched + 1e-6).log_()
        parts = [there[0], back[0], (there[1] + 1e-4).log_(), (back[1] + 1e-4).log_()]
        now = torch.log(totals.sum(dim=1) + 1e-6)[:, None, :, None, None]
        return [part.clamp(-10, 20) for part in parts], whole - now
