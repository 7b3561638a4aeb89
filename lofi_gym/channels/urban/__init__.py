"""Users in a 3GPP layout of many cells: their clusters, their pools, and the maker of those.

The shipped pools follow the urban macrocell of TR 38.901 V16.1. A user has one isotropic antenna,
at least 10 m from a mast. 80% are indoors, on up to 8 floors, with a penetration loss of 20 dB and
0.5 dB for each metre indoors. From 6 GHz, buildings have the low or the high loss of TR 38.901, as
`high_loss_share` says. The antenna element has the pattern of TR 38.901: 8 dBi, 65° wide,
vertically polarized and not tilted.

**Gains.** A sector's gain at a user is the mean power gain from one antenna element. It includes
path loss, shadowing, penetration, and the element's pattern averaged over all rays. A user belongs
to the sector with the highest gain, and the coupling loss is the inverse of that gain. A position
also keeps the gains of its 6 strongest other sectors, which cause 94% of its interference on
average, and the sum of the remaining 50.

**Fast fading.** A position keeps up to 20 clusters of its serving link, and its line of sight. In
every drop, each cluster's 20 rays get new phases. As in TR 38.901, the two strongest clusters are
split into three delays each. Indoor users move at the lower value of `speed_kmh`, and outdoor users
at the higher. Both values of `doppler` start from the same channel in slot 0:

- `"ray"`: each ray has its own Doppler shift, as in TR 38.901. The rays are summed every 3 slots or
  so at 30 km/h, and every 31 or so at 3 km/h. The slots between are interpolated, with an error of
  about -50 dB.
- `"cluster"`: all rays with one delay share the shift of one random ray.

**Seeds.** The defaults of `lofi-pool` give `dense-urban`. With `--positions 3000`, seed 38901 gives
the validation pool and seed 38902 the test pool. With `--network`, the seeds 38910, 38911 and 38912
give the network's three pools.
"""
