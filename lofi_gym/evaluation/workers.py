"""Where chunks run: here, on local cores, or on a Dask cluster."""

import itertools
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from lofi_gym import _plugins
from lofi_gym._version import __version__
from lofi_gym.evaluation.chunks import Chunk, Job, Outcome

_CONNECT_TIMEOUT_S = 10

Mapper = Callable[[Iterable[Chunk]], Iterator[Outcome]]


@contextmanager
def workers(job: Job, jobs: int, cluster: str | None) -> Iterator[Mapper]:
    """Yield a function that runs chunks, and gives their outcomes in any order."""
    if cluster is not None:
        parcel = _Parcel.of(job)
        with _connect(cluster) as client:
            yield partial(_on_cluster, client, parcel)
    elif jobs > 1:
        yield partial(_on_cores, jobs, _Parcel.of(job))
    else:
        yield partial(map, job.run)


class _Parcel(NamedTuple):
    """The job, packed once. It carries weights, so every worker plays the same agent."""

    job: bytes
    import_paths: list[str]
    version: str

    @classmethod
    def of(cls, job: Job) -> "_Parcel":
        import cloudpickle

        for name, plugin in *job.policies.items(), *job.plugins.items():
            try:
                cloudpickle.dumps(plugin)
            except Exception as error:
                raise ValueError(
                    f"{name} cannot be sent to workers ({_plugins.describe(error)}); use one job"
                ) from error
        return cls(cloudpickle.dumps(job), _plugins.import_paths(), __version__)


def _work(parcel: _Parcel, chunk: Chunk) -> Outcome:
    if parcel.version != __version__:
        raise ValueError(f"a worker has lofi-gym {__version__}, and this is {parcel.version}")
    sys.path += [path for path in parcel.import_paths if path not in sys.path]
    try:
        job = pickle.loads(parcel.job)  # packed by this program a moment ago; never from a file
    except ImportError as error:
        raise ValueError(
            f"a worker cannot import your module ({error}); install it there"
        ) from None
    return job.run(chunk)


def _on_cores(jobs: int, parcel: _Parcel, chunks: Iterable[Chunk]) -> Iterator[Outcome]:
    import joblib

    parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    yield from parallel(joblib.delayed(_work)(parcel, chunk) for chunk in chunks)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('a cluster needs Dask: pip install ".[cluster]" in the checkout') from None
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ValueError(f"no Dask scheduler answers at {address!r}: {error}") from None


def _on_cluster(client: Any, parcel: _Parcel, chunks: Iterable[Chunk]) -> Iterator[Outcome]:
    """Each task holds all its inputs, so Dask can run it again when a worker is lost."""
    from distributed import KilledWorker, as_completed

    waiting, running = iter(chunks), as_completed(loop=client.loop)
    while True:
        room = 2 * max(sum(client.nthreads().values()), 2) - running.count()
        for chunk in itertools.islice(waiting, max(room, 0)):
            running.add(client.submit(_work, parcel, chunk, pure=False))
        if running.is_empty():
            return
        try:
            yield next(running).result()
        except KilledWorker:
            raise ValueError("one chunk killed several workers in turn; see their logs") from None
