"""Workers that are copies of this process. They import, compile and load nothing again."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

_function: Callable[[Any], Any]
"""In a worker, what it was forked to call."""


def is_safe() -> bool:
    """Windows cannot fork, and macOS's libraries break. A thread might hold a lock for ever."""
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and is_alone


def cores() -> int:
    """The physical cores that this process may use. Sharing one would distort the times."""
    import joblib

    return joblib.cpu_count(only_physical_cores=True)


def fitting_in_memory(bytes_each: int) -> int:
    """The workers that half of the machine's memory holds."""
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // (2 * bytes_each)


@contextmanager
def pool(function: Callable[[Any], Any], count: int) -> Iterator[Callable[[Any], Future[Any]]]:
    """Yield a function that hands an argument of `function` to one of `count` workers."""
    others = set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _start, (function,))
    try:
        yield lambda argument: executor.submit(_call, argument)
    except BaseException as error:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        if isinstance(error, BrokenExecutor):
            raise ValueError("a worker was killed, perhaps for memory; try --jobs 1") from None
        raise
    finally:
        executor.shutdown()


def mapped(count: int, function: Callable[[Any], Any], arguments: Iterable[Any]) -> list[Any]:
    """`map` on up to `count` cores."""
    arguments = list(arguments)
    if min(count, len(arguments)) < 2 or not is_safe():
        return list(map(function, arguments))
    with pool(function, min(count, len(arguments))) as submit:
        return [future.result() for future in list(map(submit, arguments))]


def _start(function: Callable[[Any], Any]) -> None:
    global _function
    _function = function
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _call(argument: Any) -> Any:
    return _function(argument)
