"""Tasks, devices, messages and records, and their validation. What users write is named here."""

from covey.model.fields import dump
from covey.model.locations import XY, LatLon, Location, Place, Space, to_location, to_place
from covey.model.missions import Mission, NewTasks, Scenario, graph_of
from covey.model.settings import DEFAULT_POLICY, FleetSettings, PolicyName
from covey.model.specs import Device, Interests, Task

__all__ = [
    "DEFAULT_POLICY",
    "XY",
    "Device",
    "FleetSettings",
    "Interests",
    "LatLon",
    "Location",
    "Mission",
    "NewTasks",
    "Place",
    "PolicyName",
    "Scenario",
    "Space",
    "Task",
    "dump",
    "graph_of",
    "to_location",
    "to_place",
]
