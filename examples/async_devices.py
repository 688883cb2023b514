"""Three rovers on one event loop. They need COVEY_URL, and for HTTP also COVEY_API_KEY."""

import asyncio
import math
import os
from contextlib import suppress

import covey

SPEED = 50.0


class Rover:
    def __init__(self, id: str) -> None:
        self.place = covey.XY(x=0, y=0)
        self.client = covey.AsyncDeviceClient(
            os.environ["COVEY_URL"],
            {"id": id, "location": self.place, "speed": SPEED, "skills": ["rgb"]},
            key=os.environ.get("COVEY_API_KEY"),
            fleet=os.environ.get("COVEY_FLEET", "default"),
            location=lambda: self.place,
        )

    async def travel(self, trip: covey.Trip) -> None:
        if isinstance(to := trip.location, covey.XY):
            await asyncio.sleep(math.hypot(to.x - self.place.x, to.y - self.place.y) / SPEED)
            self.place = to

    async def work(self, assignment: covey.Assignment) -> dict[str, str]:
        await asyncio.sleep(assignment.task.duration)
        return {"seen by": self.client.id}


async def main() -> None:
    rovers = [Rover(f"rover{number}") for number in (1, 2, 3)]
    async with asyncio.TaskGroup() as running:
        for rover in rovers:
            running.create_task(rover.client.run(rover.work, travel=rover.travel))


with suppress(KeyboardInterrupt):
    asyncio.run(main())
