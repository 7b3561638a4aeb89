"""Where chunks run: here, on local cores, or on a Dask cluster."""

import itertools
import pickle
import sys
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from numba.core import event

from lofi_gym import _plugins
from lofi_gym._version import __version__
from lofi_gym.evaluation import forking
from lofi_gym.evaluation.chunks import Chunk, Job, Outcome, clock
from lofi_gym.evaluation.study import TIME_UNIT, Study

_CONNECT_TIMEOUT_S = 10
_REHEARSED_REALIZATIONS = 4  # some schedulers have other kernels for fewer
_SECONDS_BEFORE_NEW_PROCESSES = 10

Mapper = Callable[[Iterable[Chunk]], Iterator[Outcome]]


@contextmanager
def workers(study: Study, jobs: int | None, cluster: str | None) -> Iterator[Mapper]:
    """Yield a function that runs chunks, and gives their outcomes in any order.

    With `jobs` None it uses all cores, but a user's code stays in this process: it may have a
    state of its own, or be impossible to send.
    """
    job, count = study.job, jobs or forking.cores()
    built_in = tuple(name for name in study.names if count > 1 and not job.runs_user_code(name))
    has_user_code = len(built_in) < len(study.names)
    if cluster is not None:
        parcel = _Parcel.of(job)
        with _connect(cluster) as client:
            yield partial(_on_cluster, client, parcel)
    elif count == 1 or (jobs is None and not built_in):
        yield partial(map, job.run)
    elif jobs and (has_user_code or not forking.is_safe()):
        yield _rehearsed(job, built_in, jobs, partial(_on_cores, jobs, _Parcel.of(job)))
    elif forking.is_safe():
        count = jobs or min(count - has_user_code, forking.fitting_in_memory(job.chunk_bytes))
        shares = min(-(-2 * count // len(study)), len(built_in))  # of a chunk, if there are few
        count = max(min(count, len(study) * shares), 1)
        yield _rehearsed(job, built_in, count, partial(_on_forks, job, built_in, count, shares))
    else:
        yield partial(map, job.run) if has_user_code else partial(_once_it_pays, job, count)


def _rehearsed(job: Job, names: tuple[str, ...], count: int, run: Mapper) -> Mapper:
    """`run`, after the kernels of `names` are compiled and loaded here. Workers then find them."""
    waiting = list(names)

    def mapper(chunks: Iterable[Chunk]) -> Iterator[Outcome]:
        chunks = iter(chunks)
        first = list(itertools.islice(chunks, 1))
        if first and waiting:
            _rehearse(job, first[0], waiting, count)
            waiting.clear()
        return run(itertools.chain(first, chunks)) if first else iter(())

    return mapper


def _rehearse(job: Job, chunk: Chunk, names: list[str], count: int) -> None:
    def play(*names: str) -> None:
        job.brief().run(chunk._replace(names=names, data=chunk.data[:_REHEARSED_REALIZATIONS]))

    with event.install_recorder("numba:compile") as compiled:
        play(*[TIME_UNIT] * (TIME_UNIT in names))  # the kernels that all schedulers need
    if compiled.buffer:  # a first run: each group of the others is compiled by one worker
        groups = defaultdict(list)
        for name in names:
            groups[job.kernel_group(name)].append(name)
        largest_first = sorted(groups.values(), key=len, reverse=True)
        forking.mapped(count, lambda group: play(*group), largest_first)
    play(*names)


def _on_forks(
    job: Job, built_in: tuple[str, ...], count: int, shares: int, chunks: Iterable[Chunk]
) -> Iterator[Outcome]:
    """The workers play `built_in`, and this process plays the others, in the chunks' order."""

    def finish(chunk: Chunk, futures: list[Any]) -> Outcome:
        here = tuple(name for name in chunk.names if name not in built_in)
        entries = job.run(chunk._replace(names=here)).entries if here else {}
        for future in futures:
            entries |= future.result().entries
        return Outcome(chunk.key, chunk.digest, {name: entries[name] for name in chunk.names})

    running: deque[tuple[Chunk, list[Any]]] = deque()
    with forking.pool(job.run, count) as submit:
        for chunk in chunks:
            names = tuple(name for name in chunk.names if name in built_in)
            groups = filter(None, (names[k::shares] for k in range(shares)))
            running.append((chunk, [submit(chunk._replace(names=group)) for group in groups]))
            if len(running) > 2 * count:
                yield finish(*running.popleft())
        while running:
            yield finish(*running.popleft())


def _once_it_pays(job: Job, count: int, chunks: Iterable[Chunk]) -> Iterator[Outcome]:
    """New processes take seconds to start, so they get only work that has proved to be long."""
    chunks, start = iter(chunks), clock()
    for chunk in chunks:
        yield job.run(chunk)
        if clock() - start > _SECONDS_BEFORE_NEW_PROCESSES:
            yield from _on_cores(count, _Parcel.of(job), chunks)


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
                    f"{name} cannot be sent to workers ({_plugins.describe(error)}); "
                    "leave out jobs, and it runs in this process"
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
