"""A comparison of the network, and how its results are shown.

The fields are the cell's, over all users of the network. Throughput, spectral efficiency and layers
are those of one sector, on average. Arrays of users list them sector by sector.

- `knows`: what the scheduler decides from. It is `sector` (its own sector's observation), `all
  estimates` (those of all sectors, without the backhaul's delay) or `truth`.
- `gain_over_pf`: the headline's mean over that of uncoordinated `pf`, less 1. Where lower is
  better, it is the share by which the headline falls. `pf` is run even if it is not listed. With
  fewer than eight drops, the ratio is linearized for its interval (the delta method).
- `evaluations`, `seconds`: for one sector and slot, the pairing included.

The figures are `user_upt`, `user_throughput`, `p5_by_mean`, `delay` and `quality_by_time`.
"""
