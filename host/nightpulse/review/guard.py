"""Who gets in. Any page in the user's browser, and any account on the computer, can reach 127.0.0.1."""

from __future__ import annotations

import secrets

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

HOST = "127.0.0.1"
HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # the address holds the token
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def guard(port: int, token: str) -> Middleware:
    """The Host check stops a site whose name was pointed at this computer."""
    own = HOST if port == 80 else f"{HOST}:{port}"

    @web.middleware
    async def admit(request: web.Request, handler: Handler) -> web.StreamResponse:
        given = request.rel_url.raw_path.removeprefix("/").partition("/")[0]
        if (
            request.headers.getall("Host", []) != [own]
            or set(request.headers.getall("Origin", [])) - {f"http://{own}"}
            or not secrets.compare_digest(given.encode(errors="replace"), token.encode())
        ):
            raise web.HTTPForbidden(text="Use the whole address that nightpulse review printed.")
        return await handler(request)

    return admit


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)
