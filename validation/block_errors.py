"""The cell's model of block errors, against Sionna's 5G LDPC encoder, QAM, demapper and decoder.

Blocks have 2,000 bits, and the decoder makes 20 iterations. Each block has the 13 subband SINRs of
one user of `dense-urban-validation`, scaled to the wanted level. Their standard deviation has a
median of 2.1 dB. A second attempt is 2 ms later, and the receiver combines the symbols of both.
Each figure is from 240 blocks.
"""

from collections.abc import Iterator

import numpy as np
from figures import ON_CPU, Figure, require_sionna, within
from scipy.optimize import brentq, minimize
from scipy.special import log_ndtr, ndtri

from lofi_gym.channels import open_source
from lofi_gym.channels.drops import Drops
from lofi_gym.channels.grid import Grid, Motion
from lofi_gym.phy import mcs

BLOCK_BITS, SUBBANDS, BLOCKS = 2000, 13, 120
# Index in table 5.1.3.1-2 of TS 38.214: bits per symbol, and code rate x 1024.
SCHEMES = {3: (2, 449), 7: (4, 490), 14: (6, 616), 19: (6, 873), 23: (8, 797), 26: (8, 916.5)}


def uneven_sinr(rng: np.random.Generator, count: int) -> np.ndarray:
    """`(2, count, subbands)`: two attempts 4 slots apart, by users of the dense-urban cell.

    Four users share the subbands by zero-forcing on a sounding that is 5 slots old at the first
    attempt. The neighbours' powers are drawn anew for each attempt.
    """
    grid, source = Grid(32, 4, SUBBANDS, 20.0, 4), open_source("dense-urban-validation")
    drops = [source.drop(rng, grid, Motion(10, (3.0, 30.0))) for _ in range(count // 4)]
    batch, everyone = Drops(drops, grid, 10), np.tile(np.arange(4), (len(drops), 1))
    beams = np.linalg.pinv(batch.at(0, everyone))
    beams /= 2 * np.linalg.norm(beams, axis=3, keepdims=True)
    attempts = []
    for slot in 5, 9:
        heard = np.abs(beams @ batch.at(slot, everyone)) ** 2
        wanted = np.einsum("nfuu->nfu", heard)
        powers = rng.gamma(4, 1 / 4, (*wanted.shape, 6))
        outside = (powers * batch.gains.neighbours[:, None]).sum(axis=3) + batch.gains.rest[:, None]
        sinr = wanted / (heard.sum(axis=2) - wanted + outside)
        attempts.append(sinr.swapaxes(1, 2).reshape(-1, SUBBANDS))
    return np.array(attempts)


def model_sinr_db(sinr: np.ndarray, scheme: int) -> np.ndarray:
    """The cell's rule: each attempt `(..., subbands)` has an effective SINR, and these add up."""
    usable = np.minimum(sinr, mcs.SATURATION[scheme])
    return 10 * np.log10(np.expm1(np.log1p(usable).mean(axis=-1)).sum(axis=0))


def scaled(shapes: np.ndarray, scheme: int, sinr_db: np.ndarray) -> np.ndarray:
    """`shapes` `(attempts, blocks, subbands)`, each block scaled to its `sinr_db` in the model."""
    gain_db = np.zeros((len(sinr_db), 1))
    for step_db in 50 / 2 ** np.arange(20):
        too_low = model_sinr_db(shapes * 10 ** (gain_db / 10), scheme) < sinr_db
        gain_db[:, 0] += np.where(too_low, step_db, -step_db)
    return shapes * 10 ** (gain_db / 10)


def fails(rng: np.random.Generator, index: int, sinr: np.ndarray) -> np.ndarray:
    """Send a block for each of `sinr` `(attempts, blocks, subbands)`, and say which were lost."""
    import torch
    from sionna import phy

    bits, rate = SCHEMES[index]
    symbols = round(BLOCK_BITS * 1024 / rate / bits)
    encoder = phy.fec.ldpc.LDPC5GEncoder(BLOCK_BITS, symbols * bits, bits, **ON_CPU)
    decoder = phy.fec.ldpc.LDPC5GDecoder(encoder, num_iter=20, **ON_CPU)
    data = torch.from_numpy(rng.integers(2, size=(sinr.shape[1], BLOCK_BITS)).astype(np.float32))
    sent = phy.mapping.Mapper("qam", bits, **ON_CPU)(encoder(data)).numpy()
    sinr = sinr[..., np.arange(symbols) % SUBBANDS]
    received = sent + rng.normal(size=(*sinr.shape, 2)) @ [1, 1j] / np.sqrt(2 * sinr)
    total = sinr.sum(axis=0)
    combined = (sinr * received).sum(axis=0) / total  # chase combining, at the maximal ratio
    llr = phy.mapping.Demapper("app", "qam", bits, **ON_CPU)(
        torch.from_numpy(combined.astype(np.complex64)), torch.from_numpy(1 / total).float()
    )
    decoded = torch.cat([decoder(few) for few in llr.split(8)])  # a few fit into the cache
    return (decoded != data).any(dim=1).numpy()


def sinr_at_target(sinr_db: np.ndarray, failed: np.ndarray) -> float:
    """Where a Gaussian error curve, fitted by maximum likelihood, has 10% block errors."""
    if failed.all() or not failed.any():
        return np.inf if failed.all() else -np.inf

    def misfit(curve: np.ndarray) -> float:
        return -log_ndtr(np.where(failed, 1, -1) * (curve[0] - sinr_db) / np.exp(curve[1])).sum()

    middle, log_spread = minimize(misfit, [sinr_db.mean(), -1.0], method="Nelder-Mead").x
    return middle - ndtri(mcs.TARGET_BLER) * np.exp(log_spread)


def check() -> Iterator[Figure]:
    """the effective SINR in dB at 10% block errors, in the model and with Sionna's LDPC chain"""
    require_sionna()
    rng = np.random.default_rng(0)
    uneven = uneven_sinr(rng, 2 * BLOCKS)
    spread_db = np.percentile(np.std(10 * np.log10(uneven[0]), axis=1), [50, 95])
    print(
        "Deviation of the SINR over subbands: median {:.1f} dB, 95% {:.1f} dB\n".format(*spread_db)
    )
    cases = {"flat": np.ones_like(uneven[:1]), "uneven": uneven[:1], "second attempt": uneven}
    for index in SCHEMES:
        scheme = index - mcs.FIRST_INDEX
        ours = brentq(lambda x, s=scheme: mcs.block_error_rate(s, x) - mcs.TARGET_BLER, -20, 40)
        for case, shapes in cases.items():
            # Half of the blocks find the curve, and the other half are sent on its slope.
            sinr_db, failed, centre = np.zeros(0), np.zeros(0, bool), ours
            for half, width_db in zip(np.split(shapes, 2, axis=1), (1.5, 0.5), strict=True):
                tried_db = centre + np.linspace(-width_db, width_db, BLOCKS)
                sinr_db = np.append(sinr_db, tried_db)
                failed = np.append(failed, fails(rng, index, scaled(half, scheme, tried_db)))
                found = sinr_at_target(sinr_db, failed)
                centre = np.clip(found, ours - 1, ours + 1)
            yield within(f"MCS {index}, {case}", ours, found, 1.0)
