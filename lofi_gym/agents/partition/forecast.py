"""A network that forecasts the result of each swap with the worst slot, for any B, U and T.

Each of Q heads guesses the cost F = Σ_w exp(p (b_w + Δ_w)), which the worst users decide. When y
takes the seat of x, the guessed loss of log(1 + SINR) is

    Δ_w = ω_w + α_y β_w d_yw - r_xw                                        for a w who stays,
    Δ_y = μ_y + γ_y (Σ_new δ_w d_yw - ε_x d_yx - Σ_old d_yw) - η · Δroom   for y itself,

with d = m · (|ρ|², L), and sums over y's new and old slots. `forecast_inputs` defines b, L, r and
the room. A head learns p, m and η. A small network gives each user its ω, μ, α, β, γ, δ and ε, and
another makes a logit of the guesses. No phase is seen, so no slot can be solved.

In the code, u is the user who leaves the worst slot and v the one who joins it, so each is x for
one slot and y for the other. A seat is a user's place in a slot, and the room is what a slot's
beams leave free for a user.

Shapes: N episodes, T slots, R = T - 1, S seats, Q heads.
"""

import torch
from torch import Tensor, nn

from lofi_gym.agents.partition.features import INVALID, KNOWN, Tensors, map_pairs
from lofi_gym.agents.partition.forecast_inputs import (
    MOVE_FEATURES,
    USER_FEATURES,
    Losses,
    Rooms,
    losses_of,
    move_features,
    rooms_of,
    user_features,
)
from lofi_gym.agents.partition.seating import Seats, seat

_HEADS = 4
_TRAITS = 7
_SCALES = [0.2] * 4 * _HEADS + [0.5] * _HEADS + [1.0] * 7  # of the terms of F, F, and the rest


def _exp(exponent: Tensor) -> Tensor:
    return exponent.clamp(-25, 20).exp_()


class ForecastNetwork(nn.Module):
    """`forecast`, or with `sees_moves` `forecast+`, which is also told who moved lately."""

    def __init__(self, width: int, sees_moves: bool = False) -> None:
        super().__init__()
        self.sees_moves = sees_moves
        features = USER_FEATURES + MOVE_FEATURES if sees_moves else USER_FEATURES
        half = -(-width // 2)
        self.embed = nn.Sequential(nn.Linear(features, width), nn.ReLU())
        self.speak = nn.Linear(width, half)
        self.hear = nn.Linear(width + 2 * half, width)
        self.hear_worst = nn.Linear(width, width, bias=False)
        self.out = nn.Linear(width, width)
        self.norm = nn.LayerNorm(width)
        self.traits = nn.Linear(width, _TRAITS * _HEADS)
        nn.init.normal_(self.traits.weight, std=0.01)
        nn.init.zeros_(self.traits.bias)
        self.mixing = nn.Parameter(torch.tensor([0.1, 0.8]) + 0.1 * torch.randn(_HEADS, 2))  # m
        self.beam_mixing = nn.Parameter(0.1 * torch.randn(_HEADS, 2))  # η
        self.log_sharpness = nn.Parameter(torch.linspace(0.0, 1.8, _HEADS)[:, None])  # log p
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
        losses, rooms = losses_of(seats), rooms_of(seats)
        features = user_features(seats, losses, rooms, observation["budget_left"])
        if self.sees_moves:
            features = torch.cat([features, move_features(seats, observation)], dim=3)
        users, worst_users = self._pass_messages(self.embed(features), seats, losses)
        terms, cost = self._forecast(users, seats, losses, rooms)

        edges = torch.stack([seats.across, losses.across, seats.tried], dim=2)
        swaps = torch.cat([*terms, cost, edges, rooms.there, rooms.back], dim=2)
        swaps = map_pairs(self.swap.weight * swaps.new_tensor(_SCALES), swaps)
        as_u, as_v = self.roles(users).transpose(2, 3).contiguous().chunk(2, dim=2)
        swaps = swaps.add_(as_u[:, :1, ..., None]).add_(as_v[:, 1:, :, None]).relu_()
        swaps = map_pairs(self.judge.weight, swaps).add_(self.judge.bias[:, None, None]).relu_()
        # The fixed factors, like `_SCALES`, let Adam move these weights at a useful pace.
        logits = map_pairs(5 * self.logit.weight, swaps) - map_pairs(3 * self.direct[None], cost)
        logits = logits[:, :, 0] + KNOWN * (seats.tried == 1)
        logits = logits.masked_fill(seats.action == 0, INVALID).flatten(1)  # 0: an empty seat
        by_action = logits.new_full((len(logits), 1 + observation["tried"].shape[1]), INVALID)
        by_action = by_action.scatter(1, seats.action.flatten(1), logits)

        swaps = swaps.detach().flatten(3)
        best, places = logits.argmax(dim=1), swaps.shape[3]
        slot, place = best // places, best % places  # torch.unravel_index would import SymPy
        favourite = swaps[torch.arange(len(logits)), slot, :, place]
        behind = observation["best_score"] - observation["sinr_db"].amin(dim=1, keepdim=True)
        summary = torch.cat([worst_users.detach(), favourite, behind.tanh()], dim=1)
        return by_action[:, 1:], self.critic(summary)

    def _pass_messages(self, users: Tensor, seats: Seats, losses: Losses) -> tuple[Tensor, Tensor]:
        """Each user hears its slot mates, the users across, and the worst users of all.

        Returns the users' new features `(N, T, S, width)`, and their mean over the worst users.
        """
        said = self.speak(users)
        to_first = (seats.across @ said[:, 1:]).mean(dim=1, keepdim=True)
        from_others = torch.cat([to_first, seats.across.transpose(2, 3) @ said[:, :1]], dim=1)
        from_mates = seats.errors @ said / (1 + seats.errors.sum(dim=3, keepdim=True))
        urgency = torch.exp(2 * losses.badness) * seats.taken
        share = (urgency / urgency.sum(dim=(1, 2), keepdim=True))[..., None]
        from_worst = self.hear_worst((users * share).sum(dim=(1, 2)))[:, None, None]
        heard = self.hear(torch.cat([users, from_mates, 0.5 * from_others], dim=3))
        users = self.norm(users + self.out((heard + from_worst).relu()))
        return users, (users * share).sum(dim=(1, 2))

    def _forecast(
        self, users: Tensor, seats: Seats, losses: Losses, rooms: Rooms
    ) -> tuple[list[Tensor], Tensor]:
        """The logarithms of F's four terms, and of F over its value now, all `(N, R, Q, S, S)`.

        The terms are those of u, of v, and of the users who stay in each of the two slots.
        """
        count, slots, size, _ = users.shape
        traits = self.traits(users).transpose(2, 3).reshape(count, slots, _TRAITS, _HEADS, size)
        omega, mu, *logarithms = traits.unbind(2)
        beta, alpha, gamma, delta, epsilon = map(_exp, logarithms)
        p, m, b = self.log_sharpness.exp(), self.mixing, losses.badness[:, :, None]
        cost_now = _exp(p * (b + omega)) * seats.taken[:, :, None]
        # relieved[x, w]: the cost of w once x has left.
        relieved = _exp(-p[..., None] * losses.relief[:, :, None]) * cost_now[..., None, :]
        relieved.diagonal(dim1=3, dim2=4).zero_()
        d_old = m[:, :1] * seats.within.sum(dim=3)[:, :, None]
        d_old = d_old + m[:, 1:] * losses.within.sum(dim=3)[:, :, None]
        alone = b + mu - gamma * d_old

        def arrival(pairs: Tensor, room: Tensor, old: slice, new: slice) -> tuple[Tensor, Tensor]:
            """The log cost of y, and the cost of those who stay. Entry [y, x] is y in x's seat."""
            d = map_pairs(m, pairs)
            harm = _exp(d * beta[:, new, :, None] * (p * alpha[:, old])[..., None])
            d_new = (d * delta[:, new, :, None]).sum(dim=4)
            beside_all = p * (alone[:, old] + gamma[:, old] * d_new)
            mover = map_pairs(-p * self.beam_mixing, room).add_(beside_all[..., None])
            mover = mover.addcmul_(d * epsilon[:, new, :, None], (-p * gamma[:, old])[..., None])
            return mover, harm @ relieved[:, new].transpose(3, 4)

        first, rest = slice(0, 1), slice(1, None)
        pairs = torch.stack([seats.across, losses.across], dim=2)
        u, beside_u = arrival(pairs, rooms.there, first, rest)
        turned = arrival(pairs.transpose(3, 4), rooms.back.transpose(3, 4), rest, first)
        v, beside_v = (term.transpose(3, 4).contiguous() for term in turned)
        slot_costs = cost_now.sum(dim=3)
        apart = 1 - torch.eye(slots - 1, device=users.device)
        untouched = (apart @ slot_costs[:, 1:])[..., None, None]
        cost = (_exp(u) + _exp(v)).add_(beside_u).add_(beside_v).add_(untouched + 1e-6).log_()
        terms = u, v, (beside_u + 1e-4).log_(), (beside_v + 1e-4).log_()
        now = torch.log(slot_costs.sum(dim=1) + 1e-6)[:, None, :, None, None]
        return [term.clamp(-10, 20) for term in terms], cost - now
