"""Simulated runs as one HTML file that needs neither a server nor a network."""

import base64
import hashlib
from collections.abc import Callable
from html import escape
from typing import get_args

from covey.dashboard import scene
from covey.dashboard.assets import asset, security_policy
from covey.dashboard.outline import outline
from covey.dashboard.world import drawn
from covey.errors import CoveyError
from covey.model import PolicyName, to_place
from covey.simulation.engine import Simulation
from covey.status.forecast import Forecast
from covey.status.outlook import mission_outlook
from covey.status.viewing import Viewer

_PAGE = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<link rel="icon" href="data:image/svg+xml;base64,{icon}">
<style>{style}</style>
</head>
<body>
<div id="app"></div>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="report">{data}</script>
<script>{script}</script>
</body>
</html>
"""


def report_html(
    first: PolicyName, shown: Simulation, run_under: Callable[[PolicyName], Simulation]
) -> str:
    """The page opens with `shown`, the run under `first`. The other policies are run here."""
    runs: list[dict[str, object]] = []
    for policy in get_args(PolicyName):
        try:
            run = shown if policy == first else run_under(policy)
            runs.append({"policy": policy, "scene": _scene(run)})
        except CoveyError as error:
            runs.append({"policy": policy, "failure": str(error)})
    report = {
        "first": first,
        "outline": outline(shown.dispatcher.records, shown.mission),
        "world": drawn(shown.dispatcher.records.world),
        "runs": runs,
        "licences": asset("licences.txt").decode(),
    }
    script, style = asset("dashboard.js"), asset("dashboard.css")
    return _PAGE.format(
        policy=security_policy(script=_digest(script), style=_digest(style), img="data:"),
        title=escape(f"{shown.scenario.name or 'Mission'} · Covey report"),
        icon=base64.b64encode(asset("icon.svg")).decode(),
        style=style.decode(),
        # Without a "<", no text of a user's can end the element.
        data=scene.encode(report).decode().replace("<", "\\u003c"),
        script=script.decode(),
    )


def _scene(run: Simulation) -> scene.Scene:
    records, result = run.dispatcher.records, run.result()
    outlook = mission_outlook(records, run.mission, run.now)
    status = Viewer(records, run.now).status(run.mission, outlook, Forecast())
    status = status.model_copy(update={"lower_bound": result.lower_bound})
    replay = scene.scene(records, run.now, status, Forecast(), replay=True)
    for device in replay.devices:
        # A replay needs where it began.
        device.place = to_place(records.device_specs[device.id].location)
    return replay


def _digest(content: bytes) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(content).digest()).decode()}'"
