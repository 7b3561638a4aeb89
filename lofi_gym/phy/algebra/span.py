"""Gram-Schmidt on Gram matrices `(F, U, U)`: what the picked users leave of each user."""

from typing import NamedTuple

import numpy as np

from lofi_gym._jit import part

RESIDUE = 1e-12
"""A power below this share of a user's own is rounding, and must decide nothing."""


class Span(NamedTuple):
    basis: np.ndarray  # (F, S, U) gᴴh_u / |g| for the orthogonal component g of each pick
    left: np.ndarray  # (F, U) the power of each user that the picks leave
    ridge: float  # with 1, what is left is 1 + the user's own SINR


@part
def clear(span: Span, gram: np.ndarray) -> None:
    for f in range(len(gram)):
        for u in range(gram.shape[1]):
            span.left[f, u] = gram[f, u, u].real + span.ridge


@part
def project_out(span: Span, gram: np.ndarray, picked: int, k: int) -> None:
    for f in range(len(gram)):
        basis, left = span.basis[f], span.left[f]
        scale = 1 / np.sqrt(left[picked]) if left[picked] > 0 else 0.0
        for u in range(len(left)):
            inner = gram[f, picked, u]
            for j in range(k):
                inner -= basis[j, picked].conjugate() * basis[j, u]
            basis[k, u] = inner * scale
            left[u] -= basis[k, u].real ** 2 + basis[k, u].imag ** 2
            if left[u] <= RESIDUE * gram[f, u, u].real:
                left[u] = span.ridge
