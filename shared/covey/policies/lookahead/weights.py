"""The policy's constants. Times are in units of a typical task, its travel included."""

from math import inf
from typing import NamedTuple

# Travel also counts apart from the delay that it causes, since the device could be working.
TRAVEL = 0.3
# A second of the chain of work behind a task is worth this much, and this much more if the chain
# is as long as all the work that is left will take.
CHAIN = 0.1
CRITICAL = 0.3
# For a device with `interests`, the chain is worth this much more: the task may not be named again.
SELECTIVE_CHAIN = 0.6
# For the kind of task with the most work to a capable device, and against using such a device.
SCARCE = 1.0
WORTH = 0.5
# For each successor at the same site that the device could do as well.
FOLLOW = 0.2
# For a second's distance from the centre of the work, so that outliers aren't left to the end.
REMOTE = 0.3
# For a task without slack before a deadline, and the slack over which that fades.
DEADLINE = 3.0
SLACK = 4.0
# Times the square of the rounds for which a mission has been passed over.
FAIRNESS = 1.0
# For a second that a device on its last charge gets further from its base.
HOMEWARD = 0.5
# A device with nothing to do recharges once it has less than this share of its endurance.
TOP_UP = 0.5
# The scale of `matching.match`.
DISCOUNT = 2.0
# A device is sent ahead once it would wait no longer than this on site.
LEAD = 0.05
# One with `interests` may wait this much longer for a critical task. That fades over this slack,
# and over this many ready tasks a device. Slack is reckoned to this multiple of the work left.
SELECTIVE_LEAD = 1.5
SELECTIVE_SLACK = 0.55
SELECTIVE_BACKLOG = 0.6
SELECTIVE_HORIZON = 1.1
# A task's price makes up for the cost of travel in full. Prices vary smoothly over this much
# travel, and differ by this much between skills whose loads differ by a factor of e.
PRICE = 1 + TRAVEL
PRICE_SMOOTHING = 0.4
PRICE_RANGE = 20.0
# A task further off than this is left to a nearer device that saves this share of the way, plus
# this share of the time that the task has been left already. Between the tasks in its queue, a
# device is expected to spend this long on others.
FAR = 2.0
QUEUE_GAIN = 0.1
QUEUE_WAIT = 0.05
QUEUE_GAP = 0.5
# What is overdue is expected to take at least this much longer.
OVERDUE = 0.05


class Breadth(NamedTuple):
    """How far a matching looks."""

    # Devices or tasks that are placed together.
    batch: int
    # For a device, from each bucket: the nearest tasks, and the most urgent.
    near: int
    urgent: int
    # For a task, the nearest idle devices with each set of skills.
    idle: int
    # Once one is found this near, no other is sought.
    near_enough: float
    # For how many of a device's best tasks other devices are sought, and how many busy ones each.
    contested: int
    rivals: int

    @property
    def wide(self) -> bool:
        return self.contested > 0


WIDE = Breadth(batch=128, near=5, urgent=2, idle=2, near_enough=-inf, contested=3, rivals=2)
# In a large fleet there is nearly always a good choice close by, and each event must be cheap.
NARROW = Breadth(batch=8, near=1, urgent=1, idle=1, near_enough=0.2, contested=0, rivals=1)
# There, a device chooses without a matching if each that seeks has this many tasks to choose from.
PLENTY = 6
# A fleet is large if it has more devices than the first, or than the second and plenty of tasks.
SMALL_FLEET = 256
SMALL_BUSY_FLEET = 128
# With more devices, prices would make each event too dear; with more tasks, a single turn.
MOST_PRICED_DEVICES = 512
MOST_PRICED_TASKS = 30_000
