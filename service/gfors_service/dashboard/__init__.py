"""The dashboard and the API reference: static pages that load nothing from another host."""

from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

_STATIC = Path(__file__).parent / "static"
# The same paths as the routes in static/main.js.
_VIEWS = ("/", "/submit", "/jobs/{id}", "/compare", "/docs")
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With no policy to create trusted markup, a script of ours that wrote a user's text as HTML would throw.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    # Browsers revalidate each file, so an upgrade never mixes old modules with new ones.
    "Cache-Control": "no-cache",
}


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        return response


def mount(app: FastAPI) -> None:
    """Serve every view, `/docs` among them, from an app made with `docs_url=None`. The pages need no key."""
    files = _Files(directory=_STATIC)

    async def page(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    for path in _VIEWS:
        app.add_api_route(path, page, methods=["GET", "HEAD"], include_in_schema=False)
    app.mount("/static", files, name="static")
