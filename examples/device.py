"""A working device. It needs COVEY_URL, and for HTTP also COVEY_API_KEY. Ctrl-C ends it."""

import os

import covey


def work(assignment: covey.Assignment) -> dict[str, int]:
    print("working on", repr(assignment.task.id), "with", assignment.inputs, flush=True)
    assignment.sleep(assignment.task.duration)
    return {"cracks": 0}


phone = {"id": "phone1", "skills": ["rgb"]}
url, key = os.environ["COVEY_URL"], os.environ.get("COVEY_API_KEY")
covey.DeviceClient(url, phone, key=key, fleet=os.environ.get("COVEY_FLEET", "default")).run(work)
