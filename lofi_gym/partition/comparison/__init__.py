"""Comparisons of the partition's schedulers: what is measured, and how it is shown.

`rows` has an entry for each scheduler and SNR:

- `objective`: the scheduler's objective. Tables and legends mark it where it is not the one asked
  for. A rule without an objective shows the comparison's.
- `ber`: the uncoded bit error rate (BER), under the protocol. Without `symbols`, each decision
  draws 64 symbol vectors, or 16 on each of four or more subcarriers.
- `rough_ber`: true where a few channels carry nearly all the bit errors. Tables mark it `~`, and
  there is a note. Above 20 dB, the note appears only if you chose the SNRs or the realizations.
- `min_sinr_db`, `achieved_min_sinr_db`: the mean, in dB, of the worst user's SINR, believed and
  achieved.
- `sum_rate`, `achieved_sum_rate`: Σ log2(1 + SINR) in a slot, averaged over the slots, believed and
  achieved.
- `gap`, `gap_db`: how far the believed objective is below its optimum, in its unit. `gap_db` is
  null unless that is dB.
- `fairness`: Jain's index of the believed rates.
- `X_vs_baseline`: the paired difference to the baseline, for `ber`, `gap` and both SINRs.
- `evaluations`, `uncounted`: the evaluations for one decision, and any work that this count leaves
  out.
- `seconds`, `relative_time`: from estimate to schedule, on one thread, in batches of up to 100; and
  that as a multiple of `random`.
- `proven`, `reference_proven`: the share of this scheduler's schedules, and of the optima, that are
  proven.

`summary` has an entry for each scheduler, with its `objective`, its mean cost, and:

- `snr_at_target_db`: where the BER falls to the target. `snr_at_1pct_db` is the same if the target
  is 1%, and otherwise null. `about["simulated_snr_db"]` lists the SNRs that were simulated to find
  it.
- `crossing`: `crosses`, `above` (never reaches the target), `below` (starts under it) or
  `unresolved` (the next point counted no error). Only `crosses` has a value.
- `snr_vs_baseline_db`: the paired difference to the baseline.
- `kind`, `seeds`, `seeks_proof`: the scheduler's name before you renamed it; its training seeds;
  and true for `exact`.
- `learned`: how an agent learned, such as `PPO` or `imitation`. Null for a fixed rule.

The figures are `ber`, `lofi_by_k`, `snr_by_evaluations`, `snr_by_time`, `gap_by_evaluations`,
`gap_by_time` and `worst_sinr`.
"""
