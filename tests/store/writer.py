"""Plays the allocator by hand, one step at a time."""

from covey.dispatch.dispatcher import Dispatcher
from covey.model import Task
from covey.model.messages import SubmitMission
from covey.model.validation import parse_event
from covey.policies import make_policy
from covey.store.batches import claim, read_batch
from covey.store.commits import Commit, write_commit
from covey.store.connection import min_replicas
from covey.store.uploads import encode_chunks, upload


class Writer:
    @classmethod
    async def claiming(cls, redis, keys, fence=1):
        self = cls()
        self.redis, self.keys, self.dispatcher = redis, keys, Dispatcher(make_policy)
        self.position = await claim(redis, keys, fence)
        return self

    def new_commit(self):
        return Commit(self.keys, hold=min_replicas(self.redis) > 0)

    async def read(self, size=500):
        return await read_batch(self.redis, self.keys, self.position, size)

    async def write(self, batch, commit=None):
        commit = self.new_commit() if commit is None else commit
        commit.add_changes(self.dispatcher.records, self.dispatcher.flush())
        self.position = await write_commit(self.redis, self.position, batch, commit.pack())

    async def step(self, *controls):
        """Apply the unread events and these control messages, decide, and commit."""
        batch, commit = await self.read(), self.new_commit()
        for message in batch.messages:
            self.dispatcher.apply_event(parse_event(message.body), message.wall)
        for control in controls:
            self.dispatcher.apply_control(control, batch.now)
            if hasattr(control, "upload"):
                commit.adopt_upload(control.mission, control.upload)
        self.dispatcher.decide(batch.now)
        await self.write(batch, commit)

    async def bring(self, mission, ids, kind=SubmitMission, **fields):
        tasks = [Task(id=id, duration=1) for id in ids]
        name = await upload(self.redis, self.keys, mission, encode_chunks(tasks))
        await self.step(kind(mission=mission, upload=name, tasks=tasks, **fields))
