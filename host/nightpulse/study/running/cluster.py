"""The parallel map on a dask.distributed cluster. Workers read the inputs; only the client writes."""

from __future__ import annotations

import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

from nightpulse.errors import InputError
from nightpulse.study.running.parallel import DIED, Failure, Item, Result
from nightpulse.study.running.version import code_version

CONNECT_TIMEOUT_S = 10.0
_SAME_VERSION = "Install the same nightpulse here, on the scheduler and on every worker."


@contextmanager
def connected(address: str, tell: Callable[[str], None]) -> Iterator[Any]:
    try:
        library = import_module("distributed")
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    if not address.strip():  # Dask would start a cluster of its own.
        raise InputError("--scheduler needs an address, such as tcp://HOST:8786.")
    try:
        client = library.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except Exception as error:  # Dask raises several kinds for a malformed address.
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Check that it runs, and give its address as tcp://HOST:PORT."
        ) from None
    with client:
        if not client.nthreads():
            tell(f"The scheduler at {address} has no workers yet. The nights will wait for them.")
        yield client


def cluster_map(
    client: Any, function: Callable[[Item], Result], items: Sequence[Item]
) -> Generator[tuple[int, Result | Failure], None, None]:
    """As `parallel_map`. Dask itself moves the tasks of a lost worker to the others."""
    blamed = []
    for index, result in _completed(client, function, dict(enumerate(items))):
        if result is DIED:
            blamed.append(index)
        else:
            yield index, result
    # Dask also blames the tasks that waited on a worker when it died, so each gets a turn alone.
    for index in blamed:
        yield from _completed(client, function, {index: items[index]})


def _completed(
    client: Any, function: Callable[[Any], Any], items: dict[int, Any]
) -> Iterator[tuple[int, Any]]:
    library = import_module("distributed")
    run = uuid.uuid4().hex
    indices = {f"nightpulse-{run}-{index}": index for index in items}
    # A partial hides the item: Dask searches tuples and lists for tasks of its own, and rebuilds them.
    futures = (
        client.submit(_on_worker, code_version(), partial(function, items[index]), key=key)
        for key, index in indices.items()
    )
    for future in library.as_completed(futures, loop=client.loop):
        try:
            version, result = future.result()
        except library.KilledWorker:
            version, result = code_version(), DIED
        except (CancelledError, OSError, library.client.FutureCancelledError):
            raise ConnectionError(
                "The Dask scheduler was lost. The finished nights are kept: run the command again."
            ) from None
        except Exception as error:  # `_on_worker` raises none, so it could not be loaded.
            raise InputError(f"The cluster cannot run nightpulse ({error!r}). {_SAME_VERSION}") from None
        if version != code_version():
            raise InputError(
                f"A worker has nightpulse {version}, but this is {code_version()}. {_SAME_VERSION}"
            )
        yield indices[future.key], result
        future.release()


def _on_worker(expected: str, call: Callable[[], Any]) -> tuple[str, Any]:
    """The version is checked with every task, because workers join at any time."""
    if code_version() != expected:
        return code_version(), None
    threadpool_limits(1)  # as in local workers: the order of a sum must not depend on the machine's cores
    try:
        return expected, call()
    except Exception as error:
        return expected, Failure.of_fault(f"{type(error).__name__}: {error}")
