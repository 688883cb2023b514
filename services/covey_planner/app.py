"""All the wiring."""

from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from covey_planner import openapi, problems
from covey_planner.dashboard import pages
from covey_planner.metrics import Observe
from covey_planner.paths import KeepEscapedSlashes
from covey_planner.routes import (
    deletion,
    fleets,
    gateway,
    join,
    journal,
    keys,
    missions,
    operators,
    probes,
    tasks,
    world,
)
from covey_planner.state import Planner

# The gateway comes first: it is the busiest, and its `…/commands` would pass for a device's id.
_ROUTERS = [
    gateway.router,
    operators.router,
    missions.router,
    tasks.router,
    fleets.router,
    world.router,
    deletion.router,
    journal.router,
    keys.router,
    join.router,
    probes.router,
]


def create_app(planner: Planner) -> FastAPI:
    app = FastAPIOffline(
        title="Covey",
        version=version("covey"),
        summary="Gives dependent, location-bound tasks to drones, vehicles and phones.",
        redoc_url=None,
        static_url="/docs/static",
        # Swagger UI would otherwise ask another host to validate the document.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,
    )
    app.state.planner = planner
    for router in _ROUTERS:
        app.include_router(router, responses=openapi.ERRORS)
    pages.install(app)
    problems.install(app)
    openapi.complete(app)
    app.add_middleware(Observe, metrics=planner.metrics)
    app.add_middleware(KeepEscapedSlashes)
    return app
