"""Celery and the roster take a URL as Covey's own client does."""

import pytest
from kombu.exceptions import OperationalError
from redis import ConnectionError as RedisConnectionError

from covey.errors import BadInput
from covey.store.connection import connect
from covey_uav.app import FLY, SQUADRON_QUEUE, make_app
from covey_uav.broker import connect_broker
from tests.support.servers import Server
from tests.support.tools import free_port, self_signed

LOGIN = "ann:p%40s%2Fs%3B@"


@pytest.fixture(scope="module")
def places(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("broker"), free_port()
    certificate, key = self_signed(folder, "DNS:localhost")
    config = [f"tls-port {port}", f'tls-cert-file "{certificate}"', f'tls-key-file "{key}"']
    config += ["tls-auth-clients no", f'unixsocket "{folder}/s"', "user ann on >p@s/s; ~* &* +@all"]
    with Server(folder, *config, debian=True, password="other") as server:
        yield {"plain": server.port, "tls": port, "socket": folder / "s", "ca": certificate}


def call_squadron(url):
    with make_app(url) as app, app.connection_for_write() as connection:
        connection.ensure_connection(max_retries=0)
        app.send_task(FLY, ["name"], connection=connection, retry=False)


@pytest.mark.parametrize(
    "form",
    [
        "redis://LOGIN127.0.0.1:{plain}/1",
        "redis://LOGIN127.0.0.1:{plain}?db=1&min_replicas=0",
        "redis://127.0.0.1:{plain}/1?username=ann&password=p%40s%2Fs%3B",
        "unix://LOGIN{socket}?db=1",
        "rediss://LOGINlocalhost:{tls}/1?ssl_ca_certs={ca}",
        "rediss://LOGIN127.0.0.1:{tls}/1?ssl_ca_certs={ca}&ssl_check_hostname=false",
        "rediss://LOGIN127.0.0.1:{tls}/1?ssl_cert_reqs=none",
    ],
)
async def test_every_url_of_one_server_leads_all_clients_to_the_same_database(places, form):
    url = form.format(**places).replace("LOGIN", LOGIN)
    call_squadron(url)
    with connect_broker(url) as broker:
        assert broker.llen(SQUADRON_QUEUE) == 1 and [*broker.info("keyspace")] == ["db1"]
    async with connect(url) as redis:
        assert await redis.delete(SQUADRON_QUEUE) == 1


@pytest.mark.parametrize("place", ["localhost:{tls}", "127.0.0.1:{tls}?ssl_ca_certs={ca}"])
def test_an_unknown_authority_or_a_wrong_name_is_refused(places, place):
    url = f"rediss://{LOGIN}{place.format(**places)}"
    with pytest.raises(OperationalError, match="certificate verify failed"):
        call_squadron(url)
    with pytest.raises(RedisConnectionError, match="certificate verify failed"):
        connect_broker(url).ping()


@pytest.mark.parametrize("topology", ["sentinel", "cluster"])
def test_what_celery_cannot_use_is_refused_by_name(topology):
    for use in (make_app, connect_broker):
        with pytest.raises(BadInput, match=f"COVEY_BROKER_URL: .* a {topology} URL"):
            use(f"redis+{topology}://127.0.0.1/0")
