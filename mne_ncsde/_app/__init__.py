"""The web app: controls and figures over the public API."""

import shiny
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from .inputs import TOO_LARGE
from .page import MAX_BYTES, page
from .server import server


def serve(host: str, port: int) -> None:
    """Run the app until it is interrupted."""
    import uvicorn

    print(f"Serving on http://{host}:{port} (Ctrl+C stops it)", flush=True)
    app = _with_size_limit(shiny.App(page(), server))
    uvicorn.run(app, host=host, port=port, log_level="warning")


def _with_size_limit(app: ASGIApp) -> ASGIApp:
    """Refuse a large upload unread: Shiny would write all of it to disk."""

    async def limited(scope: Scope, receive: Receive, send: Send) -> None:
        is_upload = scope.get("method") == "POST"
        size = dict(scope.get("headers", ())).get(b"content-length")
        if is_upload and (size is None or int(size) > MAX_BYTES):
            await PlainTextResponse(TOO_LARGE, 413)(scope, receive, send)
        else:
            await app(scope, receive, send)

    return limited
