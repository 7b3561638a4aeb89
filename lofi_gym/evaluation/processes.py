"""Local worker processes.

Each has a pipe of its own, which ends when the worker dies. The pools of `concurrent.futures` and
joblib share one pipe, and wait for ever if a worker dies in the middle of an answer.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any


def can_fork() -> bool:
    """Windows cannot, and macOS's libraries break. Another thread might hold a lock for ever."""
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and is_alone


@contextmanager
def pool(function: Callable[..., Any], count: int, fork: bool) -> Iterator[Callable[..., Future]]:
    """Yield a function that hands its arguments to `function` in one of `count` workers.

    A forked worker imports and loads nothing again. Other workers start as joblib's do, without
    running the user's script a second time.
    """
    from joblib.externals.loky.backend import get_context

    context: Any = multiprocessing.get_context("fork") if fork else get_context("loky")
    idle: SimpleQueue[Connection] = SimpleQueue()

    def call(*arguments: Any) -> Any:
        pipe = idle.get()
        try:
            pipe.send(arguments)
            answer = pipe.recv()
        except (EOFError, OSError):
            raise ValueError("a worker was killed, perhaps for memory; try --jobs 1") from None
        finally:
            idle.put(pipe)
        if isinstance(answer, Exception):
            raise answer
        return answer

    with ExitStack() as stack:
        threads = ThreadPoolExecutor(count)
        stack.callback(threads.shutdown, cancel_futures=True)
        lifeline = [stack.enter_context(end) for end in multiprocessing.Pipe(duplex=False)]
        for _ in range(count):
            ours, theirs = multiprocessing.Pipe()
            worker = context.Process(target=_serve, args=(function, theirs, *lifeline))
            with theirs:
                worker.start()
            stack.callback(worker.join)
            stack.callback(worker.terminate)
            idle.put(ours)
        yield lambda *arguments: threads.submit(call, *arguments)


def mapped(count: int, function: Callable[[Any], Any], arguments: Iterable[Any]) -> list[Any]:
    """`map` on up to `count` cores, where this process can fork."""
    arguments = list(arguments)
    count = min(count, len(arguments))
    if count < 2 or not can_fork():
        return list(map(function, arguments))
    with pool(function, count, fork=True) as submit:
        futures = list(map(submit, arguments))
        return [future.result() for future in futures]


def _serve(
    function: Callable[..., Any], pipe: Connection, lifeline: Connection, parents_end: Connection
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parents_end.close()
    threading.Thread(target=_exit_with_the_parent, args=(lifeline,), daemon=True).start()
    while True:
        try:
            answer = function(*pipe.recv())
        except Exception as error:
            answer = error
        print(end="", flush=True)  # what a user's code printed would be lost at the exit
        pipe.send(answer)


def _exit_with_the_parent(lifeline: Connection) -> None:
    """Nothing is sent on `lifeline`, so it ends only when the parent does."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(1)
