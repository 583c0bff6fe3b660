"""A parallel map that outlives its workers.

A process pool of the standard library fails every task when one process dies, leaves its workers behind when
it is killed, and runs the caller's script again in each of them. These workers do none of that.
loky 3.7 also leaves its workers behind unless we add a watchdog, warns of leaked semaphores when the parent
is terminated, and lets Ctrl-C print their tracebacks for several times as long after their start.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from nightpulse.errors import InputError
from nightpulse.measures.series.threads import usable_cores

Item = TypeVar("Item")
Result = TypeVar("Result")
# From a title to a context whose value takes the fraction done.
Progress = Callable[[str], AbstractContextManager[Callable[[float], None]]]

ATTEMPTS = 2  # A process may be killed for memory that its neighbour took.
DEFAULT_JOBS_LIMIT = 8  # Each holds a recording in memory.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a task that raised an exception or whose process died."""

    reason: str

    @classmethod
    def of_fault(cls, fault: str) -> Failure:
        return cls(f"It failed through a fault in nightpulse or a lack of memory ({fault}).")

    @classmethod
    def of_reading(cls, error: OSError) -> Failure:
        return cls(f"Cannot read {error.filename}: {error.strerror}. Check its permissions and the disk.")


DIED = Failure("Its worker process died, perhaps for lack of memory. Run again with fewer --jobs.")


def checked_jobs(jobs: int | None) -> int:
    if jobs is None:
        return min(usable_cores(), DEFAULT_JOBS_LIMIT)
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"--jobs must be a whole number from 1 up, not {jobs!r}.")
    return jobs


def parallel_map(
    function: Callable[[Item], Result], items: Sequence[Item], jobs: int | None = None
) -> Generator[tuple[int, Result | Failure], None, None]:
    """Yield each item's index and result as it is ready. Closing the generator ends the workers.

    `function` must be importable. Each worker has one thread, and no result is kept once it is yielded.
    """
    workers = [_Worker() for _ in range(min(checked_jobs(jobs), len(items)))]
    idle = workers.copy()  # There is a thread for each worker, so one that is free always finds one here.

    def run(item: Item) -> Any:
        worker = idle.pop()
        try:
            return worker.run(pickle.dumps((function, item)))
        finally:
            idle.append(worker)

    threads = ThreadPoolExecutor(len(workers) or 1)
    try:
        indices = {threads.submit(run, item): index for index, item in enumerate(items)}
        for future in as_completed(indices):
            yield indices.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for worker in workers:
            worker.retire()
        threads.shutdown()
        for worker in workers:
            worker.release()


class _Worker:
    """One process, started on first use and again after its death."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._retired = False
        self._lock = threading.Lock()

    def run(self, task: bytes) -> Any:
        for _ in range(ATTEMPTS):
            with self._lock:
                if self._retired:
                    break
                process = self._process = self._process or _started()
            assert process.stdin
            assert process.stdout
            try:
                pickle.dump(task, process.stdin)
                process.stdin.flush()
                succeeded, answer = pickle.load(process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                self.release()
            else:
                return answer if succeeded else Failure.of_fault(answer)
        return DIED

    def retire(self) -> None:
        with self._lock:
            self._retired = True
            if self._process:
                self._process.kill()

    def release(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:  # closes the pipes, and waits
                process.kill()
            process.wait()


def _started() -> subprocess.Popen[bytes]:
    search_path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1") | {"PYTHONPATH": search_path},
    )
