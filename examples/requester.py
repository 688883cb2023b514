"""Submit a mission, wait for it, and print its results. It needs COVEY_URL and COVEY_API_KEY."""

import os

import covey

mission = {
    "name": "pier-check",
    "tasks": [
        {"id": "overview", "duration": 0.2, "requires": ["rgb"]},
        {"id": "deck", "duration": 0.2, "after": ["overview"]},
        {"id": "piles", "duration": 0.2, "after": ["overview"]},
    ],
}

url, key = os.environ["COVEY_URL"], os.environ["COVEY_API_KEY"]
with covey.Client(url, key, fleet=os.environ.get("COVEY_FLEET", "default")) as client:
    id = client.submit(mission)["id"]
    print("waiting for a device with the skill rgb", flush=True)
    print(client.wait(id)["state"], f"in {client.result(id).makespan:.1f} s")
    for task in client.tasks(id):
        print(task["id"], "by", task["device"], "->", task["result"])
