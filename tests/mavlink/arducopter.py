"""A stand-in for ArduCopter, with the habits seen on the simulator of version 3.5.

With `modern`, it has those of version 4, as its source shows them.
"""

import math
import time

from pymavlink.dialects.v20 import common as mavlink

from tests.mavlink.airframe import Airframe, Radio

STABILIZE, AUTO, GUIDED, LOITER, RTL, BRAKE = 0, 3, 4, 5, 6, 17
SET_MODE, START, ARM = 176, 300, 400
_ACCEPTED, _UNSUPPORTED, _FAILED = 0, 3, 4
_MAY_LACK_A_HEADING = (16, 21, 22)


class ArduCopter(Radio):
    def __init__(self, link, system=1, *, modern=False, place=0j, loss=0.0, pace=6.0):
        super().__init__(link, loss, seed=system)
        self.system, self.modern, self.body = system, modern, Airframe(place, pace, 3000.0)
        self.mode, self.armed, self.failsafe, self.fix = STABILIZE, False, False, 3
        self.lists, self.current, self.running = {0: [], 1: []}, 0, None
        self.booted, self.airframe, self.silent = time.monotonic() - 60, 2, False
        # What it says on refusing to arm, and the most items that it has room for.
        self.objection, self.room = None, 700
        # The seconds without a ground station's heartbeat after which it returns.
        self.patience = 5.0
        self._encoder = mavlink.MAVLink(None, system, 1)
        self._streams, self._upload, self._ticks = False, None, 0
        self._under_way, self._station_heard = False, None

    @property
    def mission(self):
        return self.lists[0]

    def say(self, kind, *fields):
        if not self.silent:
            self.transmit(getattr(self._encoder, f"{kind}_encode")(*fields).pack(self._encoder))

    def hear(self, message):
        if getattr(message, "target_system", self.system) == self.system and not self.silent:
            self._asker = message.get_srcSystem(), message.get_srcComponent()
            getattr(self, f"_on_{message.get_type().lower()}", lambda _: None)(message)

    def tick(self, seconds):
        body, now = self.body, time.monotonic()
        # This failsafe ends with the next heartbeat, but the return goes on.
        alone = body.height and self._station_heard and now > self._station_heard + self.patience
        self.mode = RTL if alone else self.mode
        if body.step(seconds, self.armed, self.mode == AUTO and self._under_way):
            if self.running.command == mavlink.MAV_CMD_NAV_LAND:
                self.armed = self._under_way = False
            else:
                self._go_to(self.current + 1)
        self._ticks += 1
        if self._ticks % 2 == 0:
            status = 5 if self.failsafe or alone else 4 if body.height else 3
            self.say("heartbeat", self.airframe, 3, 1 | 128 * self.armed, self.mode, status)
        if self._streams:
            lat, lon = (round(degrees * 1e7) for degrees in body.location.values())
            speeds = round(body.velocity.imag * 100), round(body.velocity.real * 100), 0
            clock, height = int((now - self.booted) * 1000), round(body.height * 1000)
            self.say("global_position_int", clock, lat, lon, height, height, *speeds, 0)
            self.say("gps_raw_int", 0, self.fix, lat, lon, 0, 0, 0, 0, 0, 10)
            self.say("sys_status", 0, 0, 0, 0, 16000, 0, round(body.battery), *[0] * 6)
            self._report_item()

    def _report_item(self):
        total = max(len(self.mission) - 1, 0) if self.modern else 0
        self.say("mission_current", self.current, total)

    def _go_to(self, seq):
        self.current, self.running = seq, self.mission[seq] if seq < len(self.mission) else None
        self.body.begin(self.running)

    def _on_heartbeat(self, message):
        if message.get_srcSystem() == 255:
            self._station_heard = time.monotonic()

    def _on_request_data_stream(self, _):
        self._streams = True

    def _on_command_long(self, order):
        result = _ACCEPTED
        if order.command == SET_MODE:
            self.mode = int(order.param2)
            self._under_way = self.body.height > 0
        elif order.command == ARM and order.param1 == 1:
            if objection := "Arm: Mode not armable" if self.mode == AUTO else self.objection:
                self.say("statustext", 2, objection.encode())
            self.armed, result = not objection, _FAILED if objection else _ACCEPTED
        elif order.command == START and self.armed:
            self.mode, self._under_way = AUTO, True
        elif order.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL and self.modern:
            self._streams = True
        elif order.command == mavlink.MAV_CMD_GET_HOME_POSITION:
            lat, lon = (round(degrees * 1e7) for degrees in Airframe().location.values())
            self.say("home_position", lat, lon, 0, 0, 0, 0, [0] * 4, 0, 0, 0)
        elif order.command == mavlink.MAV_CMD_DO_SET_CAM_TRIGG_DIST:
            self.body.photos.append((order.command, order.param1))
        else:
            result = _UNSUPPORTED
        self.say("command_ack", order.command, result)

    def _kind(self, message):
        """Version 3.5 doesn't know the field, and takes everything for a mission."""
        return message.mission_type if self.modern else 0

    def _on_mission_request_list(self, message):
        kind = self._kind(message)
        self.say("mission_count", *self._asker, len(self.lists[kind]), kind)

    def _on_mission_request_int(self, message):
        item = self.lists[self._kind(message)][message.seq]
        fields = [getattr(item, name) for name in item.fieldnames[2:]]
        self.say("mission_item_int", *self._asker, *fields)

    def _on_mission_count(self, message):
        kind = self._kind(message)
        if message.count > self.room:
            self.say("mission_ack", *self._asker, mavlink.MAV_MISSION_NO_SPACE, kind)
            self.say("statustext", 4, b"Only %d items are supported" % self.room)
            return
        del self.lists[kind][message.count :]
        self._upload = kind, 0, message.count
        self._ask_for_item()

    def _on_mission_item_int(self, item):
        kind, wanted, count = self._upload or (0, None, 0)
        if item.seq != wanted:
            error = mavlink.MAV_MISSION_INVALID_SEQUENCE if count else mavlink.MAV_MISSION_ERROR
        elif math.isnan(item.param4) and item.command not in _MAY_LACK_A_HEADING:
            error = mavlink.MAV_MISSION_INVALID_PARAM4
        else:
            error = None
        if error:
            self.say("mission_ack", *self._asker, error, self._kind(item))
            # In place of the timer on which it asks again.
            return self._upload and self._ask_for_item()
        if (kind, item.seq) == (0, 0):
            item = mavlink.MAVLink_mission_item_int_message(0, 0, 0, 0, 16, *[0] * 9)
        self.lists[kind][item.seq : item.seq + 1] = [item]
        if self.modern and kind == 0 and item.seq == self.current > 0:
            self._go_to(item.seq)
        self._upload = kind, wanted + 1, count
        self._ask_for_item()

    def _ask_for_item(self):
        kind, wanted, count = self._upload
        if wanted == count:
            self._upload = None
            self.say("mission_ack", *self._asker, mavlink.MAV_MISSION_ACCEPTED, kind)
        else:
            request = "mission_request_int" if self.modern else "mission_request"
            self.say(request, *self._asker, wanted, kind)

    def _on_mission_clear_all(self, _):
        running = self.mode == AUTO and not self.modern
        self.lists[0] = self.mission if running else []
        self.say("mission_ack", *self._asker, mavlink.MAV_MISSION_ERROR if running else 0)

    def _on_mission_set_current(self, message):
        if message.seq < len(self.mission):
            self._go_to(max(message.seq, 1))
            self._report_item()
