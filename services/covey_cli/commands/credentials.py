"""`covey credentials`."""

import os

from covey.errors import BadInput
from covey_cli import options as o
from covey_cli.terminal import note, print_json, say


def credentials(json: o.Json = False, fleet: o.Fleet = o.FLEET, data_dir: o.DataDir = None) -> None:
    """Print a deployment's URLs and its first key, also inside compose."""
    from covey_cli.connection import Platform, setting
    from covey_cli.stack import folder

    home = data_dir or folder.default_data_dir()
    names = ("url", "public_url", "api_key", "redis_url")
    if data_dir is None and (setting("url") or os.environ.get("COVEY_SECRETS_DIR")):
        url, public_url, key, redis_url = map(setting, names)
        where = "the COVEY_* variables"
    else:
        url, public_url, key, redis_url = map(folder.Secrets(home / "secrets").get, names)
        where = str(home)
        if url and not folder.in_use(home):
            note("The platform isn't running; these are from its last start.")
    if not (url and key):
        raise BadInput(f"found no URL and key in {where}; `covey up` makes them at its first start")
    url = public_url or url
    # Inside compose, Redis has a name that only the containers know.
    if redis_url and (published := os.environ.get("COVEY_REDIS_PUBLISHED")):
        login, _, place = redis_url.rpartition("@")
        redis_url = f"{login}@{published}/{place.partition('/')[2]}"

    dashboard = Platform(url, key).dashboard(fleet)
    if json:
        print_json({"url": url, "redis_url": redis_url, "api_key": key, "dashboard": dashboard})
        return
    say(f"Dashboard  {dashboard}")
    say(f"URL        {url}")
    say(f"API key    {key}")
    if redis_url:
        say(f"Redis URL  {redis_url}")
