"""A vehicle whose side of the protocol is MAVSDK's server plugins, which follow PX4."""

import threading

import mavsdk
from mavsdk.plugins import action_server, mission_raw_server
from mavsdk.plugins import telemetry_server as telemetry
from mavsdk.plugins.action_server import FlightMode

from tests.mavlink.airframe import Airframe, Radio

_LAND = 21
# Its log is global, and it can crash if two instances are made at once.
_LIBRARY = threading.Lock()
mavsdk.log_subscribe(lambda *_: True)


class Px4(Radio):
    """Unlike PX4 itself, it reports each step of a mission only once."""

    def __init__(self, link, system, place, endurance, loss=0.0):
        super().__init__(link, loss, seed=system)
        self.body = Airframe(place, endurance=endurance)
        self.armed, self.mode, self.armings = False, FlightMode.HOLD, 0
        self.mission, self.fence, self.item, self._ticks = [], [], None, 0
        with _LIBRARY:
            self._set_up(system)

    def _set_up(self, system):
        configuration = mavsdk.Configuration.create_with_component_type(
            mavsdk.ComponentType.AUTOPILOT
        )
        configuration.system_id = system
        self._sdk = mavsdk.Mavsdk(configuration)
        self._sdk.add_any_connection("raw://")
        self._sdk.subscribe_raw_bytes_to_be_sent(self.transmit)
        self._component = self._sdk.server_component()
        self._missions = mission_raw_server.MissionRawServer(self._component)
        self._actions = action_server.ActionServer(self._component)
        self._reports = telemetry.TelemetryServer(self._component)
        self._actions.set_armable(True, False)
        self._actions.set_allowable_flight_modes(action_server.AllowableFlightModes(*[True] * 7))
        self._actions.set_flight_mode_internal(self.mode)
        self._actions.subscribe_arm_disarm(self._on_arming)
        self._actions.subscribe_flight_mode_change(self._on_mode)
        self._missions.subscribe_incoming_mission(self._on_upload)
        self._missions.subscribe_current_item_changed(self._on_item)

    def __exit__(self, *_):
        super().__exit__()
        with _LIBRARY:
            self._sdk.destroy()

    def switch_to(self, mode):
        """As its pilot."""
        self.mode = mode
        self._actions.set_flight_mode_internal(mode)

    def hear(self, message):
        self._sdk.pass_received_raw_bytes(bytes(message.get_msgbuf()))

    def tick(self, seconds):
        body, item = self.body, self.item
        if body.step(seconds, self.armed, self.mode == FlightMode.MISSION) and item:
            self._begin(None)
            self._missions.set_current_item_complete()
            if item.command == _LAND:
                self.armed = False
                self._actions.set_armed_state(False)
        self._ticks += 1
        if self._ticks % 5 == 0:
            self._report(body)

    def _report(self, body):
        reports, (lat, lon) = self._reports, body.location.values()
        velocity = telemetry.VelocityNed(body.velocity.imag, body.velocity.real, 0)
        position = telemetry.Position(lat, lon, 500 + body.height, body.height)
        reports.publish_position(position, velocity, telemetry.Heading(0))
        landed = telemetry.LandedState.IN_AIR if body.height else telemetry.LandedState.ON_GROUND
        reports.publish_extended_sys_state(telemetry.VtolState.UNDEFINED, landed)
        reports.publish_battery(telemetry.Battery(16, body.battery / 100))
        fix = telemetry.GpsInfo(12, telemetry.FixType.FIX_3D)
        reports.publish_raw_gps(telemetry.RawGps(0, lat, lon, *[0] * 11), fix)

    def _on_arming(self, result, order, _):
        if result == action_server.ActionServerResult.SUCCESS:
            self.armings += order.arm and not self.armed
            self.armed = order.arm

    def _on_mode(self, result, mode, _):
        if result == action_server.ActionServerResult.SUCCESS:
            self.mode = mode

    def _on_upload(self, result, plan, _):
        if result == mission_raw_server.MissionRawServerResult.SUCCESS and plan.mission_items:
            is_fence = plan.mission_items[0].mission_type == 1
            setattr(self, "fence" if is_fence else "mission", plan.mission_items)

    def _on_item(self, item, _):
        # At a mission's end, the plugin names the last item again.
        self._begin(item if self.armed or item.command != _LAND else None)

    def _begin(self, item):
        self.item = item
        self.body.begin(item)
