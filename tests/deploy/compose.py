"""The compose file's services as local processes, with their own commands and variables.

Only what a container's isolation would provide is mapped: host names, ports and mounted paths.
"""

import re
import subprocess
import sysconfig
import tempfile
import time
from pathlib import Path

import yaml

from tests.support.servers import Process
from tests.support.stack import clean_environment
from tests.support.tools import free_port, require, wait_for

ROOT = Path(__file__).parents[2]
_PORTS = ("6379", "8000", "8001", "9100", "1883", "14540")


def resolved(*overrides, **variables):
    """The services of every profile, as Compose itself reads them. It fails on an invalid file."""
    files = [word for name in ("docker-compose.yml", *overrides) for word in ("-f", name)]
    # An empty file of variables, in place of any `.env` that the checkout has.
    with tempfile.NamedTemporaryFile() as empty:
        text = subprocess.check_output(
            [
                require("docker-compose"),
                "--env-file",
                empty.name,
                *files,
                *("--profile", "mqtt", "--profile", "mavlink"),
                "config",
            ],
            cwd=ROOT,
            env=clean_environment(**variables),
            text=True,
        )
    return yaml.safe_load(text.replace("$$", "$"))["services"]


class Container(Process):
    def __init__(self, name, service, folder, ports, hosts):
        self.service, self._hosts = service, hosts
        # Each replica has a metrics port of its own.
        self._ports = ports | {"9100": str(free_port())}
        self._paths = {}
        for mount in service["volumes"]:
            source, target, *_ = mount.split(":")
            self._paths[target] = local = folder / "volumes" / Path(source).name
            local.mkdir(parents=True, exist_ok=True)
        for mount in service["volumes"]:
            source, target, *_ = mount.split(":")
            for file in Path(source).iterdir() if Path(source).is_absolute() else ():
                (self._paths[target] / file.name).write_text(self.mapped(file.read_text()))
        variables = {k: self.mapped(str(v)) for k, v in service.get("environment", {}).items()}
        path = f"{sysconfig.get_path('scripts')}:{clean_environment()['PATH']}:/usr/sbin"
        command = [self.mapped(word) for word in service["command"]]
        super().__init__(command, folder / f"{name}.log", {"PATH": path, **variables})

    def mapped(self, text):
        hosts = "|".join(self._hosts)
        text = re.sub(rf"\b({hosts})(?=:\d)|^0\.0\.0\.0$|(?<=udpin:)0\.0\.0\.0", "127.0.0.1", text)
        text = re.sub(r"\b\d{4,5}\b", lambda port: self._ports.get(port[0], port[0]), text)
        text = re.sub(r"(?m)^listener \d+$", r"\g<0> 127.0.0.1", text)
        mounted = "|".join(rf"(?<![\w/]){path}\b" for path in self._paths)
        return re.sub(mounted, lambda path: str(self._paths[path[0]]), text)

    def exec(self, *command):
        return subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=120)

    def healthy(self):
        kind, *command = self.service["healthcheck"]["test"]
        assert kind == "CMD"
        return self.exec(*map(self.mapped, command)).returncode == 0

    def wait_until_healthy(self):
        def passes():
            assert self.process.poll() is None, self.log.read_text()
            # Each try starts Python, which takes the processor from the service that we wait for.
            return self.healthy() or time.sleep(0.4)

        wait_for(passes, f"the health check of {self.log.stem}", timeout=120)


def containers(services, folder, replicas=()):
    """One for each service, and a second one, "NAME-2", for each of `replicas`."""
    ports = {port: str(free_port()) for port in _PORTS}
    names = {name: name for name in services} | {f"{name}-2": name for name in replicas}
    return {
        name: Container(name, services[of], folder, ports, services) for name, of in names.items()
    }
