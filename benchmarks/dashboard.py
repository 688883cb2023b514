"""How soon the dashboard shows a mission in flight, and how fast it answers a choice."""

import argparse
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, sync_playwright

from covey import Client, load_scenario
from covey.rules.bounds import lower_bound
from covey_cli.inputs import EXAMPLE
from covey_cli.stack.stack import Stack

_BOUND_IN_WALL_SECONDS = 100
# Milliseconds from the start of navigation until the frame in which all three views have ink,
# and until the one that has the forecast too.
_FIRST_PICTURE = """async () => {
  const frame = () => new Promise(done => requestAnimationFrame(() => setTimeout(done)));
  const canvases = () => [".map", ".graph", ".timeline"]
    .map(view => document.querySelector(`${view} canvas`));
  while (!canvases().every(canvas => canvas?.style.width)) await frame();
  await frame();
  const painted = performance.now();
  for (const canvas of canvases()) {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    if (new Set(new Uint32Array(data.buffer)).size < 50) throw new Error("a view is blank");
  }
  while (document.querySelector(".headline").textContent.includes("…")) await frame();
  await frame();
  return [painted, performance.now()];
}"""
# Milliseconds from a click on each of some tasks until the frame that shows it.
_CHOICES = """async () => {
  const times = [];
  for (let i = 0; i < 20; i++) {
    const due = performance.now() + 100;
    await new Promise(done => setTimeout(done, 100));
    const button = document.querySelectorAll(".list button")[i];
    button.click();
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    times.push(performance.now() - due);
    if (!button.textContent.startsWith(document.querySelector(".detail h3").textContent)) {
      throw new Error("the choice isn't shown");
    }
  }
  return times;
}"""


@contextmanager
def in_flight(stack: Stack, fleet: str, file: Path, share: float) -> Iterator[None]:
    """Enters once a share of the tasks is done. The devices fly on meanwhile."""
    scenario = load_scenario(file)
    command = [sys.executable, "-m", "covey_cli", "fly", str(file), "--fleet", fleet, "--json"]
    environment = os.environ | {"COVEY_URL": stack.url, "COVEY_API_KEY": stack.api_key}
    with Client(stack.url, stack.api_key, fleet) as client:
        client.configure(policy="lookahead", speedup=lower_bound(scenario) / _BOUND_IN_WALL_SECONDS)
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as devices:
            try:
                assert devices.stdout
                json.loads(devices.stdout.readline())
                client.submit(scenario)
                # The list of missions is cheap, and leaves the planner's estimates cold.
                while next(client.missions())["progress"] < share:
                    time.sleep(0.1)
                yield
            finally:
                devices.terminate()


def visit(browser: Browser, link: str) -> tuple[float, float, list[float]]:
    """With an empty cache: seconds until the first picture, the forecast, and each choice."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        page = context.new_page()
        page.goto(link, wait_until="commit")
        first, whole = page.evaluate(_FIRST_PICTURE)
        return first / 1000, whole / 1000, [each / 1000 for each in page.evaluate(_CHOICES)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+", type=Path, help="compared with the example")
    parser.add_argument("--visits", type=int, default=5)
    parser.add_argument("--share", type=float, default=0.1, help="of tasks done beforehand")
    options = parser.parse_args()

    usual = None
    with Stack(optimizer=False) as stack, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for number, file in enumerate([EXAMPLE, *options.scenarios]):
            link = f"{stack.url}/#key={stack.api_key}&fleet=fleet{number}"
            with in_flight(stack, f"fleet{number}", file, options.share):
                visits = [visit(browser, link) for _ in range(options.visits)]
            pictures = [first for first, _, _ in visits]
            choices = [each for *_, times in visits for each in times]
            usual = usual or median(pictures)
            print(
                f"{file.stem}: first picture {median(pictures):.2f} s "
                f"(worst {max(pictures):.2f} s, {median(pictures) / usual:.1f} times the example); "
                f"with the forecast {median(whole for _, whole, _ in visits):.2f} s; "
                f"a choice {median(choices) * 1000:.0f} ms (worst {max(choices) * 1000:.0f} ms); "
                f"load average {os.getloadavg()[0]:.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
