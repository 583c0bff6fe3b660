"""The page's server. One thread answers one request at a time, so changes never interleave."""

from __future__ import annotations

import errno
import gc
import math
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable, Mapping
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from aiohttp import web
from threadpoolctl import threadpool_limits

from nightpulse.edits import EVERY_CHANNEL
from nightpulse.errors import InputError
from nightpulse.review import guard, overview
from nightpulse.review.actions import ACTIONS, Wish
from nightpulse.review.desk import Desk
from nightpulse.review.store import Conflict
from nightpulse.review.view import Viewer

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
# The script's first lines hold its copyright and licence. Importing its package would load IPython.
_UPLOT = {"uplot.js": "uplot/static/uPlot.iife.js", "uplot.css": "uplot/static/uPlot.min.css"}
_MOST_COLUMNS = 4000
_LATEST_S = 1e12


def listening(port: int) -> socket.socket:
    """Before the slow work, so that a busy port is told at once. Port 0 is any free one."""
    try:
        return socket.create_server((guard.HOST, port))
    except OSError as error:
        why = "is in use, perhaps by another review" if error.errno == errno.EADDRINUSE else "is not allowed"
        raise InputError(f"Port {port} {why}. Give another --port, or none for a free one.") from None


def serve(desk: Desk, listener: socket.socket, ready: Callable[[str], None], open_browser: bool) -> None:
    """Until Ctrl-C. `ready` is given the page's address."""
    port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
    address = f"http://{guard.HOST}:{port}/{token}/"

    def started(banner: str) -> None:
        ready(address)
        if open_browser:  # A browser in the terminal would not return.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    application = _application(desk, port, token)
    gc.freeze()  # or a sweep over all that is imported would now and then hold up a key
    with threadpool_limits(1):  # Threads that wait for work would take the browser's core.
        web.run_app(application, sock=listener, print=started, shutdown_timeout=1)


def _application(desk: Desk, port: int, token: str) -> web.Application:
    files, viewer, lasting = _files(), Viewer(desk), overview.lasting(desk)

    def view(query: Mapping[str, str]) -> dict[str, Any]:
        start_s, end_s, cursor_s, columns = _numbers(query, "start_s", "end_s", "cursor_s", "columns")
        if not (start_s < end_s and columns >= 1):
            raise web.HTTPBadRequest(text="The view is empty.")
        return viewer.view(start_s, end_s, min(int(columns), _MOST_COLUMNS), cursor_s, query.get("heart", ""))

    answers: dict[str, Callable[[Mapping[str, str]], dict[str, Any]]] = {
        "night": lambda query: lasting,
        "edits": lambda query: overview.current(desk),
        "version": lambda query: {"version": desk.store.version},
        "view": view,
    }

    async def get(request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name in files:
            return web.Response(body=files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8")
        if name not in answers:
            raise web.HTTPNotFound
        desk.store.refresh()
        return web.json_response(answers[name](request.query))

    async def post(request: web.Request) -> web.Response:
        version, wish = await _wish(request, desk)
        try:
            desk.store.require(version)
            done = ACTIONS[wish.action](desk, wish)
        except Conflict as conflict:
            raise web.HTTPConflict(text=str(conflict)) from None
        except InputError as error:
            raise web.HTTPInsufficientStorage(text=str(error).encode(errors="replace").decode()) from None
        return web.json_response({**done._asdict(), "edits": overview.current(desk)})

    async def to_page(request: web.Request) -> web.Response:
        raise web.HTTPFound(f"/{token}/")

    application = web.Application(middlewares=[guard.guard(port, token)])
    application.on_response_prepare.append(guard.add_headers)
    application.router.add_get(f"/{token}", to_page)
    application.router.add_get(f"/{token}/{{name:[^/]*}}", get)
    application.router.add_post(f"/{token}/edits", post)
    return application


def _files() -> dict[str, bytes]:
    """All that is ever served. They are read now, so that no request names a path on the disk."""
    own = resources.files("nightpulse.review").joinpath("page").iterdir()
    files = {file.name: file.read_bytes() for file in own if Path(file.name).suffix in _TYPES}
    package = metadata.distribution("uplot-python")
    return files | {name: Path(str(package.locate_file(path))).read_bytes() for name, path in _UPLOT.items()}


async def _wish(request: web.Request, desk: Desk) -> tuple[str, Wish]:
    """The version of the file that the page shows, and what it asks for."""
    if request.content_type != "application/json":  # which no form of another site can send
        raise web.HTTPUnsupportedMediaType
    try:
        body = await request.json()
        version, action, channel = (str(body[name]) for name in ("version", "action", "channel"))
    except (ValueError, LookupError, TypeError):
        raise web.HTTPBadRequest(text="A change needs version, action and channel.") from None
    if action not in ACTIONS or channel not in (*desk.unedited.verdicts, EVERY_CHANNEL):
        raise web.HTTPBadRequest(text="There is no such action or channel.")
    start_s, end_s = _numbers(body, "start_s", "end_s")
    return version, Wish(action, channel, start_s, end_s, bool(body.get("exactly")))


def _numbers(given: Mapping[str, Any], *names: str) -> list[float]:
    try:
        numbers = [float(given[name]) for name in names]
    except (KeyError, ValueError, TypeError, OverflowError):
        numbers = [math.nan]
    if not all(abs(number) < _LATEST_S for number in numbers):
        raise web.HTTPBadRequest(text=f"These must be numbers: {', '.join(names)}.")
    return numbers
