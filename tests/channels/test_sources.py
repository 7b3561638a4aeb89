"""The named sources, a user's own source, and the download of the paper's channels."""

import hashlib
import http.server
import threading
from functools import partial

import numpy as np
import pytest
import scipy.io
from scipy.stats import chisquare
from twins import gaussian

import lofi_gym
from lofi_gym.channels import paper


def beam_shares(channels):
    energy = np.sort(np.abs(np.fft.fft(channels, axis=1)) ** 2, axis=1)[:, ::-1].cumsum(axis=1)
    return np.mean(energy / energy[:, -1:], axis=(0, 2))[[0, 1, 3]]


def test_city_is_as_sparse_as_the_papers_channels(rng):
    shares = beam_shares(lofi_gym.load_channels("city").sample(rng, 1000, 16, 16))
    np.testing.assert_allclose(shares, [0.66, 0.84, 0.93], atol=0.1)


def test_schedulers_rank_on_city_test_as_in_the_paper():
    names = ["exhaustive", "lofi++:4", "lofi:4", "sus", "css", "greedy", "random"]
    results = lofi_gym.evaluate(names, snr_db=25, realizations=500)
    ber = [results.row(name)["ber"] for name in names]
    assert ber[0] < ber[1] < ber[2] < min(ber[3:])


def test_a_pool_draws_every_ordered_choice_equally_often(rng):
    pool = lofi_gym.load_channels(np.arange(1.0, 6.0)[None], axes="bu")
    choices, counts = np.unique(
        pool.sample(rng, 12_000, 1, 3)[:, 0].real, axis=0, return_counts=True
    )
    assert len(choices) == 5 * 4 * 3
    assert chisquare(counts).pvalue > 0.01


def test_rayleigh_is_white_and_geometric_is_sparse(rng):
    white = lofi_gym.load_channels("rayleigh").sample(rng, 4000, 3, 2).reshape(4000, -1)
    np.testing.assert_allclose(white.conj().T @ white / 4000, np.eye(6), atol=0.06)
    np.testing.assert_allclose(white.T @ white / 4000, 0, atol=0.08)
    assert beam_shares(lofi_gym.load_channels("geometric").sample(rng, 200, 16, 16))[2] > 0.85


@pytest.mark.parametrize("axes", ["nbu", "ubu"])
def test_held_out_channels_are_never_trained_on(rng, axes):
    halves = lofi_gym.load_channels(gaussian(rng, 40, 8, 4), axes=axes).hold_out(4)
    training, validation = (set(half.sample(rng, 400, 8, 4)[:, 0].ravel()) for half in halves)
    assert (len(training), len(validation), len(training | validation)) == (144, 16, 160)


@pytest.mark.parametrize(
    ("fill", "shape", "message"), [(1, (4, 4), "shape"), (np.nan, (16, 16), "NaN")]
)
def test_a_users_source_is_checked(fill, shape, message):
    class Mine:
        def sample(self, rng, count, antennas, users):
            return np.full((count, *shape), fill)

    with pytest.raises(ValueError, match=f"Mine.*{message}"):
        lofi_gym.MuMimoSchedulingEnv(channels=Mine()).reset()


@pytest.fixture
def served(tmp_path, monkeypatch, rng):
    """A stand-in for the paper's file on 127.0.0.1: its channels, its path and its server."""
    channels, file = gaussian(rng, 4, 4, 3), tmp_path / paper.FILE_NAME
    scipy.io.savemat(file, {"H": channels})
    handler = partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    server = http.server.HTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setattr(paper, "URL", f"http://127.0.0.1:{server.server_port}/{file.name}")
    monkeypatch.setattr(paper, "SHA256", hashlib.sha256(file.read_bytes()).hexdigest())
    monkeypatch.setenv("LOFI_GYM_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield channels, file, server
    server.shutdown()
    server.server_close()


def test_the_papers_file_is_downloaded_once(served):
    channels, file, _ = served
    for _ in range(2):
        np.testing.assert_array_equal(
            lofi_gym.load_channels("paper").matrices, channels.transpose(2, 0, 1)
        )
        file.unlink(missing_ok=True)


def test_a_wrong_download_is_refused_and_a_wrong_copy_is_kept(served, tmp_path):
    served[1].write_bytes(b"something else")
    with pytest.raises(ValueError, match="SHA-256 differs"):
        lofi_gym.load_channels("paper")
    assert not list((tmp_path / "cache").iterdir())
    (tmp_path / "cache" / paper.FILE_NAME).write_bytes(b"mine")
    with pytest.raises(ValueError, match="not the paper's file"):
        lofi_gym.load_channels("paper")
    assert (tmp_path / "cache" / paper.FILE_NAME).read_bytes() == b"mine"


def test_offline_the_error_says_where_to_get_and_put_the_file(served, tmp_path):
    served[2].shutdown()
    served[2].server_close()
    with pytest.raises(ValueError, match="could not download") as error:
        lofi_gym.load_channels("paper")
    assert paper.URL in str(error.value) and str(tmp_path / "cache") in str(error.value)
