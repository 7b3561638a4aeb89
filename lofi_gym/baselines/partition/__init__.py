"""The fixed schedulers of the partition.

**`sus`** picks the user most orthogonal to those picked, and drops the users whose correlation with
its orthogonal component reaches ε. ε starts at 0.6 and rises by 0.1 until the slot fills.

**`css`** picks the user with the highest SINR instead. It also drops the users that share more than
N of their 8 strongest nonzero beams with the picked user. ε starts at 0.4 and N at 3, and a retry
adds 0.1 and 1. The authors' simulator indexes the beam sets differently, so only the bit error rate
of `css` is comparable with it.

**`opt`** makes 80 starts of 100 iterations, and rounds each by linear assignment.

**`pairwise`** guesses each user's log SINR as its log SNR, minus a loss of -log(1 - |ρ|²) for each
other user in its slot, where ρ is their correlation. It searches for the schedules with the least Σ
guess^-p, and evaluates the N best that it finds. p is 4 for `min-sinr`, so that the weakest users
dominate the sum, 2 for `ber` and 1 for `sum-mse`. The search makes (T - 1)² moves per user, and
about 256 at most. The environment's `start="pairwise"` makes one move per user, so with more than
two slots it is a little weaker.

**`tabu`** starts greedily: each user joins the open slot where its Σ |ρ|² is least. In each move,
it gets the exact result of every swap with one slot, by rank-one updates of each slot's inverse. It
takes the best swap that does not move a user who has just moved. For `min-sinr` it looks at the
worst slot and minimizes Σ mse^16. For the other built-in objectives it takes the slots in turn. It
keeps the best schedule by the objective itself, and restarts near that one after 25 moves without a
gain. With a user's objective, it chooses its moves as for `min-sinr`.
"""
