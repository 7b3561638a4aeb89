"""The whole cell beside the figures of ITU-R and 3GPP. The models differ, so nothing can fail."""

from collections.abc import Iterator

from figures import Figure

import lofi_gym

# The mean and the 5th percentile: required by Report ITU-R M.2410, and found in 3GPP TR 37.910
# (table 5.4.1.2.1-1, for 20 MHz).
_OUTSIDE = {"ITU-R's requirement": (7.8, 0.225), "3GPP's evaluation": (12.52, 0.42)}


def check() -> Iterator[Figure]:
    """the spectral efficiency of pf on the preset urban, in bit/s/Hz"""
    drops = {"channels": "dense-urban-validation", "seed": 11, "baseline": "pf"}
    row = lofi_gym.evaluate(["pf"], preset="urban", **drops).rows[0]
    for source, (mean, fifth) in _OUTSIDE.items():
        yield Figure(f"Sector, beside {source}", row["spectral_efficiency"], mean)
        yield Figure(f"5th percentile user, beside {source}", row["p5_spectral_efficiency"], fifth)
