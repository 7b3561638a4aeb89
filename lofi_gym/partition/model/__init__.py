"""The partition's system model: estimates, schedules, SINRs and objectives.

Its numerical limits:

- An SINR is never reported below -100 dB. At very low SNR, BEACHES can shrink a user's estimate to
  exactly zero, and then this floor enters the mean worst-case SINR. Such a user gets half its bits
  wrong.
- A user more than 150 dB above the noise is refused, because double precision cannot resolve it.
- Noise samples are limited to 6.7 standard deviations, which leaves out a tail of probability
  1e-10.
- One call takes a batch of up to 2^28 channel entries.
"""
