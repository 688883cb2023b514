"""A point that flies mission items, and a radio that loses packets."""

import math
import os
import random
import select
import socket
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from pymavlink.dialects.v20 import common as mavlink

LAT, LON = 46.9, 7.4
_METRES = math.radians(6_371_008.8)
_STEP = 0.04


def at(east, north):
    return {"lat": LAT + north / _METRES, "lon": LON + east / _METRES / math.cos(math.radians(LAT))}


def metres(lat, lon):
    """East as the real part, north as the imaginary."""
    return complex((lon - LON) * math.cos(math.radians(LAT)), lat - LAT) * _METRES


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Sample(NamedTuple):
    time: float
    place: complex
    height: float
    speed: float


class Airframe:
    """It brakes, and cuts corners by 2 m. `pace` makes its motion faster than real time."""

    def __init__(self, place=0j, pace=1.0, endurance=300.0):
        self.place, self.velocity, self.height, self.speed = place, 0j, 0.0, 5.0
        self.battery, self.charges, self.take_offs = 100.0, True, 0
        self.track, self.photos = [], []
        self._pace, self._endurance = pace, endurance
        self._item, self._held = None, 0.0

    @property
    def location(self):
        return at(self.place.real, self.place.imag)

    def begin(self, item):
        self._item, self._held = item, 0.0

    def step(self, seconds, armed, flies):
        """Says whether that completes its item. Unless it `flies`, it comes to a hover."""
        seconds *= self._pace
        if self.height > 0:
            self.battery = max(0.0, self.battery - 100 * seconds / self._endurance)
        elif not armed and self.charges and self.take_offs:
            self.battery = min(100.0, self.battery + 50 * seconds)
        item = self._item if armed and flies else None
        done = self._follow(item, seconds) if item else self._move(None, self.height, seconds)
        self.track.append(Sample(time.monotonic(), self.place, self.height, abs(self.velocity)))
        return bool(item and done)

    def _follow(self, item, seconds):
        if item.command == mavlink.MAV_CMD_DO_CHANGE_SPEED:
            self.speed = item.param2
        elif item.command in (203, 206):
            self.photos.append((item.command, item.param1))
        if item.frame == mavlink.MAV_FRAME_MISSION:
            return True
        if item.command == mavlink.MAV_CMD_NAV_TAKEOFF:
            self.take_offs += self._held == 0
            self._held = 1.0
            return self._move(None, item.z, seconds)
        there = self.height > 0 and self._move(metres(item.x / 1e7, item.y / 1e7), item.z, seconds)
        if item.command == mavlink.MAV_CMD_NAV_LAND:
            return self.height == 0
        self._held += seconds * there
        return item.command == mavlink.MAV_CMD_NAV_WAYPOINT and self._held > item.param1

    def _move(self, target, height, seconds):
        acceleration, climb, left = 25.0, 15.0, 0j
        for _ in range(parts := math.ceil(seconds / 0.01)):
            left, part = 0j if target is None else target - self.place, seconds / parts
            speed = min(self.speed, math.sqrt(acceleration * abs(left)), 5 * abs(left))
            change = (left / abs(left) * speed if left else 0j) - self.velocity
            self.velocity += change * min(1.0, acceleration * part / abs(change)) if change else 0
            self.place += self.velocity * part
        self.height += max(-climb * seconds, min(climb * seconds, height - self.height))
        return abs(left) < 2 and abs(height - self.height) < 1e-6


class Radio(threading.Thread):
    """Calls `hear` and `tick` on a thread of its own. It loses a share of packets each way.

    `link` is a UDP port on loopback to send to, or any connected socket or terminal.
    """

    def __init__(self, link, loss=0.0, seed=0):
        super().__init__(daemon=True)
        if isinstance(link, int):
            port, link = link, socket.socket(type=socket.SOCK_DGRAM)
            link.bind(("127.0.0.1", 0))
            link.connect(("127.0.0.1", port))
        self.link, self.loss, self.lost, self.carried = link, loss, 0, 0
        # Every message that reached it, with its time.
        self.heard = []
        self.lock, self._random, self._ended = threading.RLock(), random.Random(seed), False
        self._parser = mavlink.MAVLink(None)
        self._parser.robust_parsing = True

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._ended = True
        self.join()
        self.link.close()

    def orders(self, since=0.0):
        """All but heartbeats and requests for reports."""
        asks = (mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAV_CMD_GET_HOME_POSITION)
        return [
            message
            for at, message in list(self.heard)
            if at > since and message.get_type() not in ("HEARTBEAT", "REQUEST_DATA_STREAM")
            if not (message.get_type() == "COMMAND_LONG" and message.command in asks)
        ]

    def commands(self, since=0.0):
        return [each.command for each in self.orders(since) if each.get_type() == "COMMAND_LONG"]

    def transmit(self, data):
        if not self._is_lost():
            with suppress(OSError):
                os.write(self.link.fileno(), data)

    def run(self):
        last = time.monotonic()
        while not self._ended:
            data = b""
            with suppress(OSError, ValueError):
                if select.select([self.link], [], [], max(0, last + _STEP - time.monotonic()))[0]:
                    data = os.read(self.link.fileno(), 4096) or time.sleep(_STEP) or b""
            with self.lock:
                for message in self._parser.parse_buffer(data) or ():
                    if message.get_msgId() >= 0 and not self._is_lost():
                        self.heard.append((time.monotonic(), message))
                        self.hear(message)
                if (now := time.monotonic()) >= last + _STEP:
                    self.tick(min(now - last, 0.2))
                    last = now

    def _is_lost(self):
        lost = self._random.random() < self.loss
        self.lost, self.carried = self.lost + lost, self.carried + (not lost)
        return lost
