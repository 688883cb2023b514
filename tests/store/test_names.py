"""Keys and URLs."""

import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from redis.crc import key_slot

from covey.backoff import Backoff
from covey.errors import BadInput
from covey.store.connection import connect
from covey.store.keys import Keys, fleet_of_events
from covey.store.streams import check_cursor


@pytest.mark.parametrize("name", ["", "a}b", "{a", "a:b", "a b", "*", "a\n", "~platform", "x" * 65])
def test_a_fleet_name_cannot_leave_its_hash_tag(name):
    with pytest.raises(BadInput, match="fleet: must be"):
        Keys(name)


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(
    st.lists(st.sampled_from(["{", "}", ":", "events", "}:events", "covey:{", "é"])).map("".join)
)
def test_a_device_id_stays_in_its_fleet_and_is_never_taken_for_one(device):
    keys = Keys("f")
    assert key_slot(keys.commands(device).encode()) == key_slot(keys.events.encode())
    assert fleet_of_events(keys.commands(device)) is None
    assert fleet_of_events(keys.events) == "f"


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("localhost:6379", "scheme"),
        ("http://:hunter2@host", "scheme"),
        ("redis://:hunter2@host:port", "port"),
        ("redis://:hunter2/x@host", "percent-encode"),
        ("redis://:hunter2?x@host", "percent-encode"),
        ("redis://:12#hunter2@host", "percent-encode"),
        ("redis://host/zero", "database"),
        ("redis://a,b", "several hosts"),
        ("redis://host?retry_on_timeout=1", "no option 'retry_on_timeout'"),
        ("redis://host?ssl_cert_reqs=none", "no option 'ssl_cert_reqs'"),
        ("rediss://host?ssl_ca_certs=/no/such.pem", "no file"),
        ("rediss://host?ssl_cert_reqs=maybe", "ssl_cert_reqs"),
        ("redis+sentinel://a,b", "name the master"),
        ("redis+cluster://a,b/1", "no numbered databases"),
    ],
)
def test_a_bad_url_is_explained_without_its_password(url, cause):
    with pytest.raises(BadInput, match=cause) as error:
        connect(url)
    assert "hunter2" not in str(error.value)


def test_tls_reaches_the_sentinels_their_master_and_every_cluster_node():
    master = connect("rediss+sentinel://u:p%40ss@a,[::1]:7/covey/2?sentinel_password=watch")
    pools = [sentinel.connection_pool for sentinel in master.sentinels.sentinels]
    assert [(p.connection_kwargs["host"], p.connection_kwargs["port"]) for p in pools] == [
        ("a", 26379),
        ("::1", 7),
    ]
    assert {pool.connection_kwargs["password"] for pool in pools} == {"watch"}
    options = master.connection_pool.connection_kwargs
    assert (options["username"], options["password"], options["db"]) == ("u", "p@ss", 2)
    nodes = connect("rediss+cluster://a,b:7").nodes_manager.startup_nodes.values()
    for place in (*pools, master.connection_pool, *nodes):
        assert "SSL" in place.connection_class.__name__


@pytest.mark.parametrize("cursor", ["", "$", "+", "1-", "-1", "1-2-3", "9" * 20, "1-1\n", "\u0661"])
def test_only_a_stream_id_is_a_cursor(cursor):
    with pytest.raises(BadInput):
        check_cursor(cursor)


def test_pauses_double_up_to_a_limit():
    backoff = Backoff(first=1, longest=4)
    for ceiling in [1, 2] + [4] * 2000:
        assert ceiling / 2 <= backoff.next_delay() <= ceiling
    backoff.reset()
    assert backoff.next_delay() <= 1


def test_what_a_device_needs_imports_no_model():
    code = "import sys, covey.store.devices; sys.exit('pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
