"""Networks from OpenStreetMap extracts and from OSRM's tables."""

import gzip

import osmium
import pytest

from covey import limits
from tests.formats.ground import in_metres, location
from tests.formats.helpers import file, load, refusal

# A block with sides of 1 km, a spur at each of its two southern corners, and an island.
NODES = {1: (0, 0), 2: (1000, 0), 3: (1000, 1000), 4: (0, 1000), 5: (-1000, 0), 6: (2000, 0)}
NODES |= {7: (500, 0), 8: (-1000, 100), 9: (-900, 100)}
WAYS = {"west": (5, 1), "south": (1, 7, 2), "east": (2, 6), "round": (2, 3, 4, 1), "isle": (8, 9)}
ENDS = [(-1000, 0), (2000, 0)]
# At 80% of the limit, a car covers 10 m a second.
STREET = {"highway": "residential", "maxspeed": "45"}
# Two junctions crossed straight; or the way round the block, with a right angle at each.
DIRECT, AROUND = 300 + 1, 500 + 9
# Without the southern street, there are no junctions.
ONLY_WAY = 500


def extract(middle=None, relation="", nodes=NODES, **tags):
    def written(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    parts = [
        '<node id="{}" lat="{lat:.7f}" lon="{lon:.7f}">'.format(id, **location(*place))
        + f"{written(middle if middle and id == 7 else {})}</node>"
        for id, place in nodes.items()
    ]
    for id, (name, refs) in enumerate(WAYS.items(), 1):
        listed = "".join(f'<nd ref="{ref}"/>' for ref in refs)
        parts.append(f'<way id="{id}">{listed}{written(STREET | tags.get(name, {}))}</way>')
    return f'<osm version="0.6">{"".join(parts)}{relation}</osm>'


def restriction(rule, onto):
    """For those who come from the west."""
    return f"""<relation id="1"><member type="way" ref="1" role="from"/>
        <member type="node" ref="1" role="via"/><member type="way" ref="{onto}" role="to"/>
        <tag k="type" v="restriction"/><tag k="restriction" v="{rule}"/></relation>"""


def scenario(places=ENDS):
    visits = [
        {"id": f"t{i}", "duration": 0, "location": location(*p)} for i, p in enumerate(places)
    ]
    return {"tasks": visits}


def imported(content, places=ENDS, name="car"):
    return load(scenario(places), "s.json", roads={name: file("map", content)})


def network(content, places=ENDS, name="car"):
    return imported(content, places, name).data["world"]["networks"][name]


def there_and_back(content, name="car"):
    seconds = network(content, name=name)["seconds"]
    return pytest.approx((seconds[0][1], seconds[1][0]), rel=0.004)


@pytest.mark.parametrize(
    ("south", "seconds"),
    [
        ({}, (DIRECT, DIRECT)),
        ({"oneway": "yes"}, (DIRECT, AROUND)),
        ({"oneway": "-1"}, (AROUND, DIRECT)),
        ({"junction": "roundabout"}, (DIRECT, AROUND)),
        ({"access": "private"}, (ONLY_WAY, ONLY_WAY)),
        ({"access": "no", "motorcar": "yes"}, (DIRECT, DIRECT)),
        ({"highway": "footway"}, (ONLY_WAY, ONLY_WAY)),
        ({"highway": "construction"}, (ONLY_WAY, ONLY_WAY)),
        ({"maxspeed": "56 mph", "maxspeed:backward": "45"}, (DIRECT - 50, DIRECT)),
    ],
)
def test_a_car_obeys_a_street_s_tags(south, seconds):
    assert there_and_back(extract(south=south)) == seconds


@pytest.mark.parametrize(
    ("middle", "seconds"),
    [
        ({"highway": "traffic_signals"}, DIRECT + 6),
        ({"barrier": "bollard"}, AROUND),
        ({"barrier": "gate"}, DIRECT),
        ({"barrier": "gate", "access": "private"}, AROUND),
    ],
)
def test_a_car_waits_at_signals_and_stops_at_barriers(middle, seconds):
    assert there_and_back(extract(middle)) == (seconds, seconds)


@pytest.mark.parametrize(("rule", "onto"), [("no_straight_on", 2), ("only_left_turn", 4)])
def test_a_car_obeys_turn_restrictions(rule, onto):
    assert there_and_back(extract(relation=restriction(rule, onto))) == (AROUND, DIRECT)


@pytest.mark.parametrize(
    ("south", "metres"),
    [
        ({"oneway": "yes"}, 3000),
        ({"highway": "footway"}, 3000),
        ({"highway": "steps"}, 4000),
        ({"highway": "motorway"}, 5000),
        ({"foot": "no"}, 5000),
    ],
)
def test_walkers_have_rules_of_their_own(south, metres):
    seconds = metres / 5 * 3.6
    assert there_and_back(extract({"barrier": "bollard"}, south=south), "foot") == (
        seconds,
        seconds,
    )


def test_a_forbidden_turn_counts_as_a_detour_where_the_extract_has_no_other_way():
    relation = restriction("no_straight_on", 2)
    content = extract(relation=relation, round={"access": "no"})
    assert there_and_back(content) == (300 + 120, 300)


def test_a_place_joins_the_nearest_point_of_a_road_that_leads_everywhere():
    places = [(300, -250), (100, 20), (-950, 110), (300, 30)]
    document = imported(extract(south={"oneway": "yes"}), places)
    roads = document.data["world"]["networks"]["car"]
    wanted = [pytest.approx(place, abs=1) for place in ((300, 0), (100, 0), (-950, 0))]
    assert in_metres(roads["places"]) == wanted
    assert (roads["seconds"][1][0], roads["seconds"][0][1]) == (20, pytest.approx(380 + 9, abs=1))
    assert roads["credit"] == "© OpenStreetMap contributors"
    said = "\n".join(document.notes)
    assert (
        "in a straight line: task 't0' (250 m)" in said and "© OpenStreetMap contributors" in said
    )


def test_a_way_is_broken_where_the_extract_lacks_a_node():
    nodes = {id: place for id, place in NODES.items() if id != 7}
    assert there_and_back(extract(nodes=nodes)) == (ONLY_WAY, ONLY_WAY)


def test_every_form_of_an_extract_gives_the_same_network(tmp_path):
    text = extract(south={"oneway": "yes"})
    with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
        for item in osmium.FileProcessor(osmium.io.FileBuffer(text.encode(), "osm")):
            writer.add(item)
    packed = (tmp_path / "map.osm.pbf").read_bytes()
    head, first, last = '<osm version="0.6">', text.index("<node"), text.index("<way")
    ways_first = f"{head}{text[last:-6]}{text[first:last]}</osm>"
    for content in (packed, gzip.compress(text.encode()), text.encode("utf-16"), ways_first):
        assert network(content) == network(text)
    with_roads = {"roads": {"car": file("map", packed[:-20])}}
    assert "map: not a valid OpenStreetMap extract" in refusal(scenario(), "s.json", **with_roads)


def table(**changes):
    waypoints = [{"location": [at["lon"], at["lat"]]} for at in (location(*end) for end in ENDS)]
    answer = {"code": "Ok", "sources": waypoints, "destinations": waypoints}
    return answer | {"durations": [[0, 250.5], [None, 0]]} | changes


def test_osrm_s_table_is_taken_as_it_is():
    found = network(table(), name="lorry")
    assert found["seconds"] == [[0, 250.5], [None, 0]]
    assert found["places"] == [location(*end) for end in ENDS]


TOO_MANY = [(x, 0) for x in range(limits.MAX_NETWORK_PLACES + 1)]


@pytest.mark.parametrize(
    ("content", "places", "name", "said"),
    [
        (table(durations=[[0, 1], [0]]), ENDS, "car", "map: seconds: is ragged"),
        (table(destinations=table()["sources"][:1]), ENDS, "car", "aren't its destinations"),
        (table(sources=None), ENDS, "car", "ask without skip_waypoints"),
        ({"code": "TooBig", "message": "Too many"}, ENDS, "car", "an error from OSRM: 'Too many'"),
        ("id,lat,lon", ENDS, "car", "is neither an OpenStreetMap extract"),
        (extract(), ENDS, "boat", "use one of car"),
        (extract(), ENDS, "air", "'air' means travel without a network"),
        (extract(), [(0, 20_000)], "car", "its roads are 19 km or more from the scenario's places"),
        (extract(), [(0, 90_000)], "car", "has no roads for cars near"),
        (extract(), TOO_MANY, "car", "5,001 places, but a network has at most 5,000"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 60 else "",
)
def test_what_gives_no_network_is_refused(content, places, name, said):
    assert said in refusal(scenario(places), "s.json", roads={name: file("map", content)})
