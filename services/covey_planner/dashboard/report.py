"""Simulated runs as one HTML file that needs neither a server nor a network."""

import base64
import hashlib
from collections.abc import Mapping
from html import escape

from covey.errors import CoveyError
from covey.forecast import Forecast
from covey.model import PolicyName
from covey.outlook import mission_outlook
from covey.records import to_place
from covey.simulation.engine import Simulation
from covey.viewing import Viewer
from covey_planner.dashboard import scene
from covey_planner.dashboard.assets import asset, security_policy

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


def report_html(runs: Mapping[PolicyName, Simulation | CoveyError], first: PolicyName) -> str:
    """`runs` has each policy's finished run, or why it has none. The page opens with `first`."""
    shown = runs[first]
    assert isinstance(shown, Simulation)
    report = {
        "first": first,
        "outline": scene.outline(shown.dispatcher.records, shown.mission),
        "runs": [
            {"policy": policy, "failure": str(run)}
            if isinstance(run, CoveyError)
            else {"policy": policy, "scene": _scene(run)}
            for policy, run in runs.items()
        ],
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
    drawn = scene.scene(records, run.now, status, Forecast())
    for device in drawn.devices:
        spec = records.device_specs[device.id]
        device.place = to_place(spec.location)
        # A run stops with its last task, but the makespan counts the flight home from there.
        last = device.legs[-1] if device.legs else None
        if last and last.task is not None and last.state == "completed" and device.until is None:
            task = run.scenario.tasks[last.task].id
            if way := records.tasks[run.mission][task].attempts[-1].way_home:
                home = last.finish + way
                times = last.finish, home, home, home
                flight = scene.SceneLeg("go_home", "completed", *times, last.target, device.base)
                device.legs.append(flight)
    return drawn


def _digest(content: bytes) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(content).digest()).decode()}'"
