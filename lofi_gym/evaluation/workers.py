"""Where chunks run: here, in local processes, or on a Dask cluster."""

import pickle
import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, NamedTuple

from numba.core import event

from lofi_gym import _machine, _plugins
from lofi_gym._version import __version__
from lofi_gym.evaluation import processes
from lofi_gym.evaluation.chunks import Chunk, Job, Outcome
from lofi_gym.evaluation.study import TIME_UNIT, Study

_CONNECT_TIMEOUT_S = 10
_COMPILING_REALIZATIONS = 4  # some schedulers have other kernels for fewer


class Workers(ExitStack):
    """Runs the chunks of some studies. Local processes start when they are first needed.

    With `jobs` None it uses all cores, but a user's code stays in this process: it may have a
    state of its own, or be impossible to send.
    """

    def __init__(self, studies: list[Study], jobs: int | None, cluster: str | None) -> None:
        super().__init__()
        count = jobs or _machine.cores()
        self._parcels: dict[Study, _Parcel] = {}
        for study in studies if count > 1 or cluster is not None else ():
            names = [n for n in study.names if jobs or cluster or not study.job.runs_user_code(n)]
            if names:
                self._parcels[study] = _Parcel.of(study.job, names)
        if jobs is None:
            fitting = _machine.memory_bytes() // (2 * max(s.job.chunk_bytes for s in studies))
            count = max(min(count, fitting, max(len(s) * len(s.names) for s in studies)), 1)
        # CUDA and the thread pools of a user's libraries do not survive a fork.
        self._may_fork = jobs is None or not any(
            study.job.runs_user_code(name) for study in studies for name in study.names
        )
        self._count, self._compiled = count, set[Study]()
        self._submit_locally: Callable[..., Future[Outcome]] | None = None
        self._client = self.enter_context(_connect(cluster)) if cluster is not None else None

    def run(self, study: Study, chunks: Iterable[Chunk]) -> Iterator[Outcome]:
        """The outcomes in any order. Each has some of its chunk's schedulers."""
        job, parcel = study.job, self._parcels.get(study)
        running: dict[Future[Outcome], Chunk] = {}

        def send(chunk: Chunk, apart: bool) -> None:
            for task in [chunk.of([name]) for name in chunk.names] if apart else [chunk]:
                running[self._submit(study, task)] = task

        def collect(most_running: int) -> Iterator[Outcome]:
            while len(running) > most_running or any(future.done() for future in running):
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    task, outcome = running.pop(future), future.result()
                    send(task.without(outcome.entries), apart=True)  # it has proved to be long
                    yield outcome

        for chunk in chunks:
            sent = chunk.of(parcel.names if parcel else ())
            if sent.names:
                send(sent, apart=not job.shares_much_work)
            for outcome in job.outcomes(chunk.without(sent.names)):
                yield outcome
                yield from collect(len(running))
            yield from collect(2 * self._size())
        yield from collect(0)

    def _size(self) -> int:
        return max(sum(self._client.nthreads().values()), 2) if self._client else self._count

    def _submit(self, study: Study, chunk: Chunk) -> Future[Outcome]:
        parcel = self._parcels[study]
        if self._client:  # a task holds all its inputs, so Dask can repeat it if a worker is lost
            return self._client.get_executor(pure=False).submit(_work, parcel, chunk)
        if study not in self._compiled:
            self._compiled.add(study)
            built_in = [name for name in parcel.names if not study.job.runs_user_code(name)]
            _compile_first(study.job, chunk._replace(names=tuple(built_in)), self._count)
        if self._submit_locally is None:
            pool = processes.pool(_work, self._count, self._may_fork and processes.can_fork())
            self._submit_locally = self.enter_context(pool)
        return self._submit_locally(parcel, chunk)

    def __exit__(self, *details: Any) -> Any:
        super().__exit__(*details)
        if self._client and isinstance(details[1], sys.modules["distributed"].KilledWorker):
            raise ValueError("one chunk killed several workers in turn; see their logs") from None


def _compile_first(job: Job, chunk: Chunk, count: int) -> None:
    """Compile and load the kernels of a chunk's schedulers, so that not every worker has to."""

    def play(names: Collection[str]) -> None:
        sample = chunk.of(names)._replace(data=chunk.data[:_COMPILING_REALIZATIONS])
        list(job.brief().outcomes(sample))

    with event.install_recorder("numba:compile") as compiled:
        play([TIME_UNIT])  # the kernels that all schedulers need
    if compiled.buffer:  # a first run: each group of the others is compiled by one worker
        groups = defaultdict(list)
        for name in chunk.names:
            groups[job.kernel_group(name)].append(name)
        processes.mapped(count, play, sorted(groups.values(), key=len, reverse=True))
    play(chunk.names)


class _Parcel(NamedTuple):
    """The job, packed once. It carries weights, so every worker plays the same agent."""

    job: bytes
    names: list[str]
    """The schedulers that it holds."""
    import_paths: list[str]
    version: str

    @classmethod
    def of(cls, job: Job, names: list[str]) -> "_Parcel":
        import cloudpickle

        policies = {name: job.policies[name] for name in names if name in job.policies}
        for name, plugin in *policies.items(), *job.plugins.items():
            try:
                cloudpickle.dumps(plugin)
            except Exception as error:
                raise ValueError(
                    f"{name} cannot be sent to workers ({_plugins.describe(error)}); "
                    "leave out jobs, and it runs in this process"
                ) from error
        packed = cloudpickle.dumps(replace(job, policies=policies))  # type: ignore[type-var]
        return cls(packed, names, _plugins.import_paths(), __version__)


def _work(parcel: _Parcel, chunk: Chunk) -> Outcome:
    """The chunk's first outcome. The caller sends the schedulers that it lacks again."""
    if parcel.version != __version__:
        raise ValueError(f"a worker has lofi-gym {__version__}, and this is {parcel.version}")
    sys.path += [path for path in parcel.import_paths if path not in sys.path]
    try:
        job = pickle.loads(parcel.job)  # packed by this program a moment ago; never from a file
    except ImportError as error:
        raise ValueError(
            f"a worker cannot import your module ({error}); install it there"
        ) from None
    # A user's estimator might not give the remaining schedulers the same estimate again.
    return next(job.outcomes(chunk, whole=job.has_user_plugins))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError('a cluster needs Dask: pip install ".[cluster]" in the checkout') from None
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ValueError(f"no Dask scheduler answers at {address!r}: {error}") from None
