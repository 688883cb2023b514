"""Serves the pages and their files, which hold no data and need no key."""

import hashlib

from fastapi import APIRouter, FastAPI, Request, Response

from covey.dashboard.assets import asset, security_policy
from covey.dashboard.tile_file import check_tile_file
from covey_planner.dashboard import routes
from covey_planner.dashboard.settings import DashboardSettings

_FILES = {
    "/": ("index.html", "text/html"),
    "/dashboard/dashboard.js": ("dashboard.js", "text/javascript"),
    "/dashboard/tile-file.js": ("tile-file.js", "text/javascript"),
    "/dashboard/dashboard.css": ("dashboard.css", "text/css"),
    "/join": ("join.html", "text/html"),
    "/dashboard/join.js": ("join.js", "text/javascript"),
    "/dashboard/join.css": ("join.css", "text/css"),
    # A service worker can only serve pages at or below its own folder.
    "/join-worker.js": ("join-worker.js", "text/javascript"),
    "/dashboard/icon.svg": ("icon.svg", "image/svg+xml"),
    "/dashboard/licences.txt": ("licences.txt", "text/plain"),
}


def install(app: FastAPI) -> None:
    app.state.dashboard = settings = DashboardSettings.load()
    if settings.tile_file:
        check_tile_file(settings.tile_file)
    # Photos are data: URLs, and Leaflet blanks a tile that it no longer wants with one.
    images = f"'self' data: {settings.tile_origin or ''}".rstrip()
    policy = security_policy(script="'self'", style="'self'", connect="'self'", img=images)
    headers = {
        "Content-Security-Policy": f"{policy}; frame-ancestors 'none'",
        "Referrer-Policy": "strict-origin",
        # Asked for again on each visit, so that an upgrade shows at once.
        "Cache-Control": "no-cache",
    }
    router = APIRouter(include_in_schema=False)
    for path, (name, media_type) in _FILES.items():
        _add_file(router, path, name, media_type, headers)
    app.include_router(router)
    app.include_router(routes.router)


def _add_file(
    router: APIRouter, path: str, name: str, media_type: str, headers: dict[str, str]
) -> None:
    async def dashboard_file(request: Request) -> Response:
        content = asset(name)
        sent = headers | {"ETag": f'"{hashlib.sha256(content).hexdigest()[:20]}"'}
        if request.headers.get("if-none-match") == sent["ETag"]:
            return Response(status_code=304, headers=sent)
        return Response(content, headers=sent, media_type=media_type)

    router.add_api_route(path, dashboard_file, methods=["GET", "HEAD"])
