"""What the command `fetch` does: an event, its records and their responses from FDSN services.

Each file appears whole or not at all, so running the command again asks only for what is missing.
"""

import json
import re
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from obspy import UTCDateTime
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException

from ruptcore._checks import InputError, positive, within
from ruptcore._parallel import Stages, silent
from ruptinv.formats import plugins
from ruptinv.formats.events import Event, read_event
from ruptinv.formats.text import read_text

FORMAT_VERSION = 1
_MOST_FAILURES = 5  # in a row, after which the service counts as down


class ServiceError(RuntimeError):
    """A service failed or gave nonsense. Trying again later may help."""


@dataclass(frozen=True, kw_only=True)
class Query:
    """What is wanted. `radius` is in m, and `before` and `after` are in s from the origin time."""

    service: str
    event_service: str
    event_id: str | None
    time: str | None
    radius: float
    channels: str
    before: float
    after: float


def _client(address: str, timeout: float) -> Client:
    try:
        return Client(address, timeout=timeout, _discover_services=False)
    except ValueError:
        raise InputError(
            f"{address!r} is neither an address nor a data centre that ObsPy knows: correct it"
        ) from None


def _download(path: Path, kind: str, ask: Callable[..., Any], **arguments: Any) -> bool:
    """Whether the file is there now. False means that the service has no such data."""
    if path.exists():
        return True
    part = path.with_name(f".{path.name}.part")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            ask(filename=str(part), **arguments)
        if not part.stat().st_size:
            return False
        name = {"event": "QUAKEML", "inventory": "STATIONXML", "waveform": "MSEED"}[kind]
        found, caught = plugins.read(kind, part, name)
        if any("MSEED" in warning.category.__name__ for warning in caught) or (
            kind == "waveform" and part.stat().st_size % 128
        ):
            raise ServiceError("the reply is cut short")
        if len(found):
            part.rename(path)
        return bool(len(found))
    except FDSNNoDataException:
        return False
    except Exception as error:  # ObsPy lets those of sockets and of HTTP through
        if isinstance(error, OSError) and error.filename:
            raise
        raise ServiceError(
            f"{path.name}: {' '.join(str(error).split())[:160] or type(error).__name__}"
        ) from None
    finally:
        part.unlink(missing_ok=True)


def _claim(folder: Path, query: Query) -> None:
    """Refuse to mix the files of two queries."""
    mark, wanted = folder / ".fetch.json", {"format_version": FORMAT_VERSION} | asdict(query)
    holds = folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir())
    if holds and not (mark.exists() and read_text(mark) == json.dumps(wanted)):
        raise InputError(
            f"{folder} holds other files, or those of another query: repeat that one to resume it, "
            "or choose another folder with --output"
        )
    folder.mkdir(parents=True, exist_ok=True)
    mark.write_text(json.dumps(wanted), encoding="utf-8")


def _selection(query: Query) -> dict[str, Any]:
    if bool(query.event_id) == bool(query.time):
        raise InputError("give either --event-id or --time")
    if query.event_id:
        return {"eventid": query.event_id}
    try:
        time = UTCDateTime(query.time)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"--time is {query.time!r}: give UTC, such as 2009-04-06T01:32:39"
        ) from None
    return {"starttime": time - 60, "endtime": time + 60, "orderby": "magnitude", "limit": 1}


def _sites(
    folder: Path, client: Client, query: Query, event: Event, span: dict[str, Any]
) -> list[tuple[str, str]]:
    start, path = event.hypocenter, folder / "stations.xml"
    around = {
        "latitude": start.latitude,
        "longitude": start.longitude,
        "maxradius": query.radius / 111.2e3,
    }
    if not _download(
        path,
        "inventory",
        client.get_stations,
        channel=query.channels,
        level="station",
        **around | span,
    ):
        (folder / "event.xml").unlink()  # so that the folder can take a wider query
        raise InputError(
            f"{query.service} has no such channels there: widen --radius-km or --channels"
        )
    networks = plugins.read("inventory", path, "STATIONXML")[0]
    return sorted({(network.code, station.code) for network in networks for station in network})


def run_fetch(
    query: Query, folder: Path, timeout: float, progress: Stages = silent
) -> tuple[list[str], list[str]]:
    """Lines to print, and what failed and can be tried again."""
    within("the radius", query.radius / 1e3, 1, 2000, "km")
    within(
        "the records' length",
        positive("--before-s", query.before) + positive("--after-s", query.after),
        0,
        7200,
        "s",
    )
    selection = _selection(query)
    events, client = (
        _client(at, positive("--timeout-s", timeout)) for at in (query.event_service, query.service)
    )
    _claim(folder, query)
    if not _download(folder / "event.xml", "event", events.get_events, **selection):
        raise InputError(f"{query.event_service} has no such event: check its identifier or time")
    event = read_event(folder / "event.xml")
    origin = UTCDateTime(event.origin_time)
    span = {"starttime": origin - query.before, "endtime": origin + query.after}
    sites, records = _sites(folder, client, query, event, span), folder / "records"
    records.mkdir(exist_ok=True)
    got, lines, failures, in_a_row = 0, [], [], 0
    for done, (network, station) in enumerate(sites):
        progress("Stations", done / len(sites))
        name = re.sub(r"[^\w-]", "_", network) + "." + re.sub(r"[^\w-]", "_", station)
        codes = {
            "network": network,
            "station": station,
            "location": "*",
            "channel": query.channels,
        } | span
        try:
            if not _download(
                records / f"{name}.xml", "inventory", client.get_stations, level="response", **codes
            ):
                lines.append(f"Warning: {name} has no response, and is left out")
            elif not _download(
                records / f"{name}.mseed", "waveform", client.get_waveforms, **codes
            ):
                lines.append(f"Warning: {name} has no records for that time")
            else:
                got += 1
            in_a_row = 0
        except ServiceError as error:
            failures.append(str(error))
            if (in_a_row := in_a_row + 1) == _MOST_FAILURES:
                failures.append(f"{len(sites) - done - 1} more stations were not tried")
                break
    if not (got or failures):
        raise InputError(
            f"{query.service} has no records of its {len(sites)} stations: try another service"
        )
    lines.append(f"{got} of {len(sites)} stations are in {records}")
    return [*lines, f'Next: ruptinv init "{folder / "event.xml"}" "{records}"'], failures
