"""Plain NumPy statements of what the kernels compute, written from the model's equations."""

import itertools
import time

import numpy as np


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def sizes(users, slots):
    return [len(part) for part in np.array_split(np.arange(users), slots)]


def shuffled(rng, users, slots):
    return rng.permutation(np.repeat(np.arange(slots), sizes(users, slots)))


def partition(schedule):
    return frozenset(frozenset(np.flatnonzero(schedule == slot).tolist()) for slot in set(schedule))


def equalizer(h, noise):
    return h @ np.linalg.inv(h.conj().T @ h + noise * np.eye(h.shape[1]))


def slot_sinr(h, noise):
    w = equalizer(h, noise)
    power = np.abs(w.conj().T @ h) ** 2
    interference = np.sum(power * (1 - np.eye(len(power))), axis=1)
    return np.diag(power) / (interference + noise * np.sum(np.abs(w) ** 2, axis=0))


def sinr(channel, schedule, noise):
    result = np.empty(len(schedule))
    for slot in set(schedule):
        result[schedule == slot] = slot_sinr(channel[:, schedule == slot], noise)
    return result


def best_cost(channel, noise, slots, combine):
    """The least `combine` (max or sum) of the MSEs over all schedules, by recursion over sets."""
    a = np.eye(channel.shape[1]) + channel.conj().T @ channel / noise
    costs = {}
    for size in set(sizes(len(a), slots)):
        sets = np.array(list(itertools.combinations(range(len(a)), size)))
        mse = np.linalg.inv(a[sets[:, :, None], sets[:, None, :]]).diagonal(0, 1, 2).real
        costs |= {
            frozenset(s): combine(m) for s, m in zip(sets.tolist(), mse.tolist(), strict=True)
        }

    def best(free, left):
        if len(left) == 1:
            return costs[free]
        choices = map(frozenset, itertools.combinations(free, left[0]))
        return min(combine([costs[s], best(free - s, left[1:])]) for s in choices)

    return best(frozenset(range(len(a))), sizes(len(a), slots))


def sure(a, tau, variance):
    """Stein's estimate of the risk of soft-thresholding the magnitudes `a` at each `tau`."""
    tau = np.asarray(tau)[:, None]
    return np.where(a < tau, a**2 - variance, tau**2 + variance - tau * variance / a).sum(axis=1)


def paper_threshold(a, variance):
    a, count = np.sort(a), len(a)
    risk = [np.sum(a[:k] ** 2) + (count - k) * a[k] ** 2 - 2 * k * variance for k in range(count)]
    return min(a[np.argmin(risk)], 0.8 * a[-1])


def select(channel, noise, slots, by_sinr):
    """SUS, or CSS, on the vectors themselves."""
    free, schedule = list(range(channel.shape[1])), np.full(channel.shape[1], slots - 1)
    beams = [set(np.argsort(-np.abs(np.fft.fft(h)))[:8]) for h in channel.T]
    for slot, size in enumerate(sizes(len(free), slots)[:-1]):
        for retry in itertools.count():
            epsilon = (0.4 if by_sinr else 0.6) + 0.1 * retry
            picked, candidates = [], list(free)
            while candidates and len(picked) < size:
                basis = np.linalg.qr(channel[:, picked])[0]
                rest = channel - basis @ (basis.conj().T @ channel)
                merit = {u: np.linalg.norm(rest[:, u]) for u in candidates}
                if by_sinr:
                    merit = {u: slot_sinr(channel[:, [*picked, u]], noise)[-1] for u in candidates}
                picked.append(max(merit, key=merit.get))
                g = rest[:, picked[-1]] / np.linalg.norm(rest[:, picked[-1]])
                candidates = [
                    u
                    for u in candidates
                    if u != picked[-1]
                    and abs(np.vdot(channel[:, u], g)) < epsilon * np.linalg.norm(channel[:, u])
                    and not (by_sinr and len(beams[u] & beams[picked[-1]]) > 3 + retry)
                ]
            if len(picked) == size:
                break
        schedule[picked] = slot
        free = [u for u in free if u not in picked]
    return schedule


def bit_error_rate(rng, channel, estimate, schedule, noise, levels, axes, vectors):
    """Bits to symbols, through the antennas, and back to bits by the nearest point."""
    amplitude = 2.0 * np.arange(levels) - (levels - 1)
    gray = np.arange(levels) ^ (np.arange(levels) >> 1)
    points, words = amplitude + 0j, gray
    if axes == 2:
        points = (amplitude[:, None] + 1j * amplitude).ravel()
        words = (gray[:, None] * levels + gray).ravel()
    points /= np.sqrt(np.mean(np.abs(points) ** 2))
    wrong = 0
    for slot in set(schedule):
        h, believed = channel[:, schedule == slot], estimate[:, schedule == slot]
        sent = rng.integers(len(points), size=(h.shape[1], vectors))
        y = h @ points[sent] + np.sqrt(noise) * gaussian(rng, len(h), vectors)
        w = equalizer(believed, noise)
        z = w.conj().T @ y / np.diag(w.conj().T @ believed)[:, None]
        decided = np.abs(z[..., None] - points).argmin(axis=2)
        wrong += np.unpackbits((words[sent] ^ words[decided]).astype(np.uint8)).sum()
    return wrong / (len(schedule) * vectors * np.log2(len(points)))


def untimed(results):
    """Everything in results but the timings."""
    entries = [*results.rows, *results.summary]
    return [{k: v for k, v in e.items() if k not in ("seconds", "relative_time")} for e in entries]


def wait_for(condition, process=None):
    deadline = time.monotonic() + 240
    while not condition():
        assert process is None or process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)


def zf_sinr(h, noise):
    """Nulling the others leaves a user the part of its channel that is orthogonal to theirs."""
    left = []
    for u in range(h.shape[1]):
        basis = np.linalg.qr(np.delete(h, u, axis=1))[0]
        left.append(np.linalg.norm(h[:, u] - basis @ (basis.conj().T @ h[:, u])) ** 2)
    return np.array(left) / noise


def wideband_sinr(channel, schedule, noise, receiver="lmmse"):
    """`channel` is `(F, B, U)`."""
    result, in_slot = np.empty(len(schedule)), slot_sinr if receiver == "lmmse" else zf_sinr
    for slot in set(schedule):
        mse = np.mean([1 / (1 + in_slot(h[:, schedule == slot], noise)) for h in channel], axis=0)
        result[schedule == slot] = 1 / mse - 1
    return result


def every_schedule(users, slots):
    labels = np.repeat(np.arange(slots), sizes(users, slots))
    return list(
        {partition(s): s for s in map(np.array, set(itertools.permutations(labels)))}.values()
    )
