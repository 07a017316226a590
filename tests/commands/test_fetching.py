"""How `fetch` meets closed data, busy centres, flawed replies and catalogues, on a mock service."""

import io
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from types import SimpleNamespace

import obspy
import pytest
from obspy.core.event import Catalog, Event, Magnitude, Origin
from support import fdsn
from support.projects import run

import ruptinv as ri
from ruptinv.formats import plugins
from ruptinv.jobs.fetch import fdsn as client

FIRST_FIVE = [f"S{number}" for number in range(5)]
BY_TIME = ("--time", "2020-01-01T00:00:10")


@pytest.fixture(scope="module")
def holdings():
    return fdsn.holdings()


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def pauses(monkeypatch):
    """The pauses that were made, in s. They take no time."""
    made = []
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=made.append))
    return made


def fetch(address, *selection):
    return run("fetch", "--service", address, *(selection or ("--event-id", "ev1")))


def kept(folder):
    return sorted(path.name.split(".")[1] for path in folder.rglob("*.mseed"))


def records_asked(asked):
    return [station for (service, station), _ in asked if service == "dataselect"]


def in_turn(*replies):
    """Each reply once, and then the last for ever."""
    left = list(replies)
    return lambda _: left.pop(0) if len(left) > 1 else left[0]


@pytest.mark.parametrize("status", [401, 403])
def test_five_closed_stations_do_not_bar_the_rest(holdings, tmp_path, status):
    replies = holdings | {("dataselect", name): status for name in FIRST_FIVE}
    with fdsn.serving(replies) as (address, _):
        result = fetch(address)
    assert result.exit_code == 0
    assert kept(tmp_path) == ["S5", "S6"]
    assert "XX.S0, XX.S1, XX.S2, XX.S3, XX.S4 are closed" in result.stderr
    assert "again" not in result.output


def test_what_the_metadata_call_closed_is_not_asked_for(holdings, tmp_path):
    def edited(station):
        return obspy.read_inventory(io.BytesIO(holdings["station", station]))

    listing, all_closed, one_closed = edited(None), edited("S5"), edited("S6")
    for network in listing:
        network.restricted_status = "closed"
        for station in network:
            station.restricted_status = {"S4": "open", "S5": "partial", "S6": "partial"}.get(
                station.code
            )
    for channel in all_closed[0][0]:
        channel.restricted_status = "closed"
    next(c for c in one_closed[0][0] if c.code == "HNE").restricted_status = "closed"
    changed = {None: listing, "S5": all_closed, "S6": one_closed}
    replies = holdings | {("station", k): fdsn.encoded(v, "STATIONXML") for k, v in changed.items()}
    with fdsn.serving(replies) as (address, asked):
        result = fetch(address)
    assert result.exit_code == 0
    assert records_asked(asked) == kept(tmp_path) == ["S4", "S6"]
    assert asked[-1][1]["channel"] == "HNN,HNZ"
    assert "XX.S3, XX.S5 are closed" in result.stderr
    assert "XX.S6: the closed channels HNE" in result.stderr


def test_nothing_but_closed_data_is_no_reason_to_run_again(holdings):
    replies = holdings | {key: 403 for key in holdings if key[0] == "dataselect"}
    with fdsn.serving(replies) as (address, _):
        result = fetch(address)
    assert result.exit_code == 2
    assert "closed" in result.stderr
    assert "again" not in result.stderr


def test_stations_that_always_fail_do_not_bar_the_rest_in_the_next_run(holdings, tmp_path):
    replies = holdings | {("dataselect", name): 500 for name in FIRST_FIVE}
    with fdsn.serving(replies) as (address, _):
        assert "2 more stations were not tried" in fetch(address).stderr
        assert kept(tmp_path) == []
        assert fetch(address).exit_code == 1
    assert kept(tmp_path) == ["S5", "S6"]


@pytest.mark.parametrize("key", [("event", None), ("station", None), ("dataselect", "S2")])
@pytest.mark.parametrize("status", [429, 503])
def test_the_pause_that_a_centre_asks_for_is_made(holdings, pauses, key, status):
    busy = status, {"Retry-After": "7"}, b""
    with fdsn.serving(holdings | {key: in_turn(busy, busy, holdings[key])}) as (address, _):
        assert "7 of 7 stations" in fetch(address).stdout
    assert pauses == [7, 7]


def test_a_pause_until_a_date_and_one_of_no_stated_length(holdings, pauses):
    until = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=200)
    dated = 503, {"Retry-After": format_datetime(until, usegmt=True)}, b""
    key = "event", None
    start = time.time()
    with fdsn.serving(holdings | {key: in_turn(429, 429, dated, holdings[key])}) as (address, _):
        assert fetch(address).exit_code == 0
    assert pauses[:2] == [1, 2]
    assert until.timestamp() - time.time() <= pauses[2] <= until.timestamp() - start


@pytest.mark.parametrize(("seconds", "requests"), [("3600", 1), ("9" * 400, 1), ("2", 5)])
def test_a_centre_that_stays_busy_is_left_alone(holdings, pauses, tmp_path, seconds, requests):
    busy = 429, {"Retry-After": seconds}, b""
    with fdsn.serving(holdings | {("dataselect", "S1"): busy}) as (address, asked):
        result = fetch(address)
    assert result.exit_code == 1
    assert "asks for a pause" in result.stderr
    assert records_asked(asked) == ["S0"] + ["S1"] * requests
    assert len(pauses) == requests - 1
    assert kept(tmp_path) == ["S0"]


def test_a_reply_that_only_draws_a_warning_is_kept(holdings, tmp_path):
    # The last sample of a Steim frame is stored twice, and libmseed warns if the two differ.
    unchecked = bytearray(holdings["dataselect", "S0"])
    unchecked[int.from_bytes(unchecked[44:46]) + 11] ^= 1
    flawed = {"S0": bytes(unchecked), "S1": holdings["dataselect", "S1"] + b"\xff" * 512}
    with fdsn.serving(holdings | {("dataselect", k): v for k, v in flawed.items()}) as (address, _):
        assert "7 of 7 stations" in fetch(address).stdout
    for name, reply in flawed.items():
        path = tmp_path / f"fetched/records/XX.{name}.mseed"
        assert path.read_bytes() == reply
        stream, caught = plugins.read("waveform", path, "MSEED")
        assert len(stream) == 3
        assert any("MSEED" in warning.category.__name__ for warning in caught)


def test_a_reply_that_is_cut_anywhere_is_not_kept(holdings, tmp_path):
    whole = holdings["dataselect", "S0"]
    cut = {
        "S0": whole[:-128],
        "S1": whole[:-3968],
        "S2": whole[:-4096] + b"000000##ERROR##STREAMERROR".ljust(256, b"#"),
        "S4": (200, {"Content-Length": str(len(whole))}, whole[:-4096]),
        "S5": whole[:-1],
    }
    with fdsn.serving(holdings | {("dataselect", k): v for k, v in cut.items()}) as (address, _):
        assert fetch(address).exit_code == 1
    assert kept(tmp_path) == ["S3", "S6"]


def bare(public_id, magnitude=5.0, seconds=0.0):
    """An event with no mechanism, as a search by time gives it."""
    origin = Origin(time=fdsn.ORIGIN + seconds, latitude=61, longitude=-150, depth=7e3)
    return Event(resource_id=public_id, origins=[origin], magnitudes=[Magnitude(mag=magnitude)])


def quakeml(*events):
    return fdsn.encoded(Catalog(list(events)), "QUAKEML")


@pytest.mark.parametrize(
    ("public_id", "wanted"),
    [
        ("quakeml:a.test/fdsnws/event/1/query?eventid=us7&format=quakeml", {"eventid": "us7"}),
        ("smi:a.test/fdsnws/event/1/query?eventId=88", {"eventid": "88"}),
        ("smi:ISC/evid=600", {"eventid": "600", "includeallorigins": "true"}),
        ("smi:test.a/geo/gfz2020a", {"eventid": "gfz2020a", "includefocalmechanism": "true"}),
        ("quakeml:a.test/Event/NC/72", {"eventid": "72", "includemechanisms": "true"}),
        ("smi:test.a/sc/Event/2020b", {"eventid": "smi:test.a/sc/Event/2020b"}),
    ],
)
def test_the_largest_event_is_asked_for_again_for_its_mechanism(holdings, public_id, wanted):
    def catalogue(query):
        if "starttime" in query:
            return quakeml(bare("smi:test.a/small", 2.0, 30), bare(public_id))
        if query == wanted:
            return holdings["event", None]
        if query["eventid"] != wanted["eventid"]:
            return 204
        return quakeml(bare(public_id)) if len(query) == 1 else 400

    with fdsn.serving(holdings | {("event", None): catalogue}) as (address, _):
        result = fetch(address, *BY_TIME)
    assert (result.exit_code, result.stderr) == (0, "")
    for words in ("(small)", "2020-01-01 00:00:00 UTC", "latitude 61.000", "7.0 km", "40/65/130"):
        assert words in result.stdout
    assert pytest.approx((40, 65, 130), abs=0.1) in ri.read_event("fetched/event.xml").planes


def test_the_mechanism_of_another_earthquake_is_not_taken(holdings):
    def catalogue(query):
        if "eventid" in query:
            return holdings["event", None]
        return quakeml(bare("smi:test.a/small", 2.0, 100), bare("smi:test.a/large", 4.5, 90))

    with fdsn.serving(holdings | {("event", None): catalogue}) as (address, _):
        result = fetch(address, *BY_TIME)
    assert "Event large: 2020-01-01 00:01:30 UTC" in result.stdout
    assert "magnitude 4.5" in result.stdout
    assert "--mechanism" in result.stderr
    assert not ri.read_event("fetched/event.xml").planes


def test_an_option_that_a_centre_fails_at_does_not_end_the_search(holdings):
    def catalogue(query):
        if "includefocalmechanism" in query:
            return holdings["event", None]
        return 500 if "includeallorigins" in query else quakeml(bare("smi:test.a/one"))

    with fdsn.serving(holdings | {("event", None): catalogue}) as (address, _):
        assert "40/65/130" in fetch(address, *BY_TIME).stdout


def test_the_doubts_about_the_event_are_printed(holdings):
    event = bare("smi:test.a/one")
    event.origins[0].depth = 7.0
    with fdsn.serving(holdings | {("event", None): quakeml(event)}) as (address, _):
        assert "was km given for m?" in fetch(address).stderr


def test_a_failure_to_get_the_mechanism_is_made_good_by_the_next_run(holdings):
    search = quakeml(bare("smi:test.a/one"))
    catalogue = in_turn(search, 500, search, holdings["event", None])
    with fdsn.serving(holdings | {("event", None): catalogue}) as (address, asked):
        first = fetch(address, *BY_TIME)
        assert "7 of 7 stations" in first.stdout
        assert "run again for it" in first.stderr
        assert "40/65/130" in fetch(address, *BY_TIME).stdout
        asked.clear()
        assert "40/65/130" in fetch(address, *BY_TIME).stdout
    assert not asked


@pytest.mark.parametrize(
    ("service", "reply", "version", "code", "message"),
    [
        ("event", 404, 404, 2, "has no event service"),
        ("event", 410, 410, 2, "has no event service"),
        ("event", 501, 501, 2, "has no event service"),
        ("event", 404, b"<html>Welcome</html>", 2, "has no event service"),
        ("event", b"<html>Welcome</html>", b"<html>Welcome</html>", 2, "has no event service"),
        ("event", b"<html>Back soon</html>", b"1.2.0", 1, "run the same command again"),
        ("event", 404, b"1.2.0", 2, "has no such event"),
        ("event", (400, {}, b"Error 400\n\nbad eventid"), b"1.2.0", 2, "bad eventid"),
        ("event", 404, 503, 1, "run the same command again"),
        ("event", 502, 502, 1, "run the same command again"),
        ("station", 404, 404, 2, "has no station service"),
        ("station", 404, b"1.1.0", 2, "widen"),
    ],
)
def test_a_missing_service_is_told_from_a_failure(holdings, service, reply, version, code, message):
    replies = holdings | {(service, None): reply, (service, "version"): version}
    with fdsn.serving(replies) as (address, _):
        result = fetch(address)
    assert (result.exit_code, len(result.stderr.splitlines())) == (code, 1)
    assert message in result.stderr
    assert ("again" in result.stderr) == (code == 1)
    with fdsn.serving(holdings) as (other, _):
        assert fetch(other).exit_code == 0  # in the same folder


@pytest.mark.parametrize("flag", ["--radius-km", "--before-s", "--after-s", "--timeout-s"])
@pytest.mark.parametrize("value", ["1e300", "-1e300", "nan", "9" * 5000], ids=lambda v: v[:6])
def test_absurd_flags(holdings, flag, value):
    with fdsn.serving(holdings) as (address, asked):
        result = fetch(address, "--event-id", "ev1", flag, value)
    if (flag, value) == ("--timeout-s", "1e300"):
        assert "7 of 7 stations" in result.stdout
    else:
        assert (result.exit_code, asked) == (2, [])
        assert flag in result.stderr
        assert len(result.stderr) < 200
