"""The loop of a worker process: tasks come on standard input, and answers go to standard output.

It is run as a script, so that it is deaf to Ctrl-C and tied to its parent before anything slow is imported.
"""

from __future__ import annotations

import os
import pickle
import queue
import signal
import threading
from typing import IO


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent ends its workers.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Libraries must not read from the pipes or print into them.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, tasks), daemon=True).start()
    while True:
        task = tasks.get()
        try:
            function, item = pickle.loads(task)
            answer = pickle.dumps((True, function(item)))
        except Exception as error:
            answer = pickle.dumps((False, f"{type(error).__name__}: {error}"))
        try:
            answers.write(answer)
            answers.flush()
        except OSError:
            os._exit(0)


def _listen(requests: IO[bytes], tasks: queue.SimpleQueue[bytes]) -> None:
    """However the parent ends, its pipe closes; then this process ends too, even in mid-task."""
    try:
        while True:
            tasks.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    serve()
