"""What the command `fetch` does: an event, its records and their responses from FDSN services.

Each file appears whole or not at all, so running the command again asks only for what is missing.
"""

import json
import re
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from io import BytesIO
from pathlib import Path
from typing import Any

from obspy import UTCDateTime
from obspy.io.mseed.util import get_record_information

from ruptcore.internal.checks import InputError, place, positive, within
from ruptcore.internal.parallel import Stages, silent
from ruptinv.formats import plugins
from ruptinv.formats.events import Event
from ruptinv.formats.text import read_text
from ruptinv.jobs.fetch.event import EventDownload, event_selection, time_span
from ruptinv.jobs.fetch.fdsn import BusyError, ClosedError, DataCentre, RefusedError, ServiceError
from ruptinv.notices import Notice

FORMAT_VERSION = 1
_MOST_FAILURES = 5  # in a row, after which the service counts as down
_METRES_A_DEGREE = 111.2e3
_LARGEST_RADIUS = 2000  # km
_LONGEST_DURATION = 7200  # s
_FORMATS = {"station": ("inventory", "STATIONXML"), "dataselect": ("waveform", "MSEED")}
_RECORD_START = re.compile(rb"[0-9 \0]{6}[DRQM][ \0]")
_SHORTEST_RECORD = 128  # bytes, of which every miniSEED record is a multiple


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


def _cut_short(reply: bytes) -> bool:
    """Whether miniSEED ends inside a record, or with a service's word that it broke off.

    The warnings of libmseed cannot tell: it warns of sound files, and is silent on some cut ones.
    """
    if len(reply) % _SHORTEST_RECORD:
        return True
    for start in range(len(reply) - _SHORTEST_RECORD, -1, -_SHORTEST_RECORD):
        if _RECORD_START.match(reply, start):
            last = reply[start:]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                length = get_record_information(BytesIO(last))["record_length"]
            return len(last) < length or b"ERROR" in last[length:].upper()
    return True


def _download(path: Path, centre: DataCentre, service: str, **parameters: object) -> bool:
    """Keep a whole reply at `path`, unless that is there. Return False if there are no data."""
    if path.exists():
        return True
    try:
        reply = centre.query(service, **parameters)
    except ServiceError as error:
        raise type(error)(f"{path.name}: {error}") from None
    if not reply:
        return False
    kind, format_name = _FORMATS[service]
    part = path.with_name(f".{path.name}.part")
    try:
        part.write_bytes(reply)
        try:
            found = plugins.read(kind, part, format_name)[0]
            whole = kind != "waveform" or not _cut_short(reply)
        except Exception:  # ObsPy raises every kind
            whole = False
        if not whole:
            raise ServiceError(f"{path.name}: the reply is cut short, or is not {format_name}")
        if len(found) == 0:
            return False
        part.rename(path)
        return True
    finally:
        part.unlink(missing_ok=True)


def _claim(folder: Path, query: Query) -> None:
    """Mark a folder as this query's, and refuse to mix the files of two queries."""
    mark = folder / ".fetch.json"
    wanted = json.dumps({"format_version": FORMAT_VERSION} | asdict(query))
    occupied = folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir())
    if occupied and not (mark.exists() and read_text(mark) == wanted):
        raise InputError(
            f"{folder} holds other files, or those of another query: repeat that one to resume it, "
            "or choose another folder with --output"
        )
    folder.mkdir(parents=True, exist_ok=True)
    mark.write_text(wanted, encoding="utf-8")


def _networks(path: Path) -> Any:
    with place(path):
        return plugins.read("inventory", path, "STATIONXML")[0]


def _is_closed(*levels: Any) -> bool:
    """Whether data are restricted, by the first of channel, station and network that says."""
    statuses = [level.restricted_status for level in levels if level.restricted_status]
    return statuses[:1] == ["closed"]


class _StationDownloads:
    """The responses and records of every station around an event."""

    def __init__(self, centre: DataCentre, query: Query, event: Event, folder: Path) -> None:
        self._centre = centre
        self._query = query
        self._hypocenter = event.hypocenter
        self._span = time_span(UTCDateTime(event.origin_time), query.before, query.after)
        self._list = folder / "stations.xml"
        self.records = folder / "records"

    def closed_by_station(self) -> dict[tuple[str, str], bool]:
        """List the stations by network and station code, each with whether its data are closed."""
        address = self._centre.address
        try:
            found = _download(
                self._list,
                self._centre,
                "station",
                channel=self._query.channels,
                level="station",
                latitude=self._hypocenter.latitude,
                longitude=self._hypocenter.longitude,
                maxradius=self._query.radius / _METRES_A_DEGREE,
                **self._span,
            )
        except RefusedError as error:
            raise InputError(
                f"{address} refuses the request for stations ({error}): check --channels and "
                "--radius-km, or use another --service"
            ) from None
        closed: dict[tuple[str, str], bool] = {}
        for network in _networks(self._list) if found else ():
            for station in network:
                codes = network.code, station.code
                closed[codes] = closed.get(codes, True) and _is_closed(station, network)
        if not closed:
            raise InputError(
                f"{address} has no such channels there: widen --radius-km or --channels"
            )
        if all(closed.values()):
            raise InputError(
                f"the data of all {len(closed)} stations at {address} are closed: widen "
                "--radius-km or --channels, or use another --service"
            )
        return closed

    def get(self, network: str, station: str) -> str:
        """Download one station. Return what there is to warn of, if anything."""
        name = _file_name(network, station)
        response = self.records / f"{name}.xml"
        records = self.records / f"{name}.mseed"
        selection = {"network": network, "station": station, "location": "*"} | self._span
        channels = self._query.channels
        has_response = _download(
            response, self._centre, "station", level="response", channel=channels, **selection
        )
        if not has_response:
            return f"{name} has no response, and is left out"
        if records.exists():
            return ""
        # A request that includes one closed channel may be refused whole.
        open_channels, closed_channels = _channels_by_access(response)
        if closed_channels and not open_channels:
            raise ClosedError
        if closed_channels:
            channels = ",".join(sorted(open_channels))
        if not _download(records, self._centre, "dataselect", channel=channels, **selection):
            return f"{name} has no records for that time"
        if skipped := sorted(closed_channels - open_channels):
            return f"{name}: the closed channels {', '.join(skipped)} are left out"
        return ""


def _channels_by_access(response: Path) -> tuple[set[str], set[str]]:
    """The codes of the open channels in a station's file, and of the closed ones."""
    open_channels: set[str] = set()
    closed_channels: set[str] = set()
    for network in _networks(response):
        for station in network:
            for channel in station:
                if _is_closed(channel, station, network):
                    closed_channels.add(channel.code)
                else:
                    open_channels.add(channel.code)
    return open_channels, closed_channels


def _file_name(network: str, station: str) -> str:
    """NET.STA, without any character by which a reply could name another folder."""
    return ".".join(re.sub(r"[^\w-]", "_", code) for code in (network, station))


def _get_stations(
    downloads: _StationDownloads,
    stations: dict[tuple[str, str], bool],
    bookmark: Path,
    tell: Callable[[str], None],
    progress: Stages,
) -> list[str]:
    """Download all that are open, and return the failures.

    A run that gives up leaves the name of the next station in `bookmark`. The next run starts
    there, so that a few stations which always fail cannot bar the way to the rest.
    """
    closed = [_file_name(*codes) for codes in stations if stations[codes]]
    first = read_text(bookmark).strip() if bookmark.exists() else ""
    wanted = [codes for codes in stations if not stations[codes]]
    wanted.sort(key=lambda codes: (_file_name(*codes) < first, _file_name(*codes)))
    bookmark.unlink(missing_ok=True)
    failures = []
    in_a_row = 0
    for done, codes in enumerate(wanted):
        progress("Stations", done / len(wanted))
        busy = False
        try:
            if warning := downloads.get(*codes):
                tell(Notice("station_incomplete", warning))
            in_a_row = 0
        except ClosedError:
            closed.append(_file_name(*codes))
        except RefusedError as error:
            text = f"{_file_name(*codes)} is left out, as the service refuses it ({error})"
            tell(Notice("station_refused", text))
        except ServiceError as error:
            failures.append(str(error))
            in_a_row += 1
            busy = isinstance(error, BusyError)
        untried = wanted[done + 1 :]
        if untried and (busy or in_a_row == _MOST_FAILURES):
            failures.append(f"{len(untried)} more stations were not tried")
            bookmark.write_text(_file_name(*untried[0]), encoding="utf-8")
            break
    if closed:
        text = f"the data of {', '.join(sorted(closed))} are closed, and are left out"
        tell(Notice("data_closed", text))
    return failures


def run_fetch(
    query: Query,
    folder: Path,
    timeout: float,
    tell: Callable[[str], None],
    progress: Stages = silent,
) -> list[str]:
    """Fill a folder. Give `tell` each line to print, and return what failed and can be retried."""
    within("--radius-km", query.radius / 1e3, 1, _LARGEST_RADIUS, "km")
    length = positive("--before-s", query.before) + positive("--after-s", query.after)
    within("--before-s plus --after-s", length, 0, _LONGEST_DURATION, "s")
    timeout = positive("--timeout-s", timeout)
    selection = event_selection(query.event_id, query.time)
    catalogue = DataCentre(query.event_service, timeout, progress)
    archive = DataCentre(query.service, timeout, progress)
    _claim(folder, query)
    event_file = EventDownload(catalogue, folder, tell)
    downloads = _StationDownloads(archive, query, event_file.get(selection), folder)
    try:
        stations = downloads.closed_by_station()
    except InputError:
        if not downloads.records.exists():  # then the folder can take a better query
            event_file.path.unlink()
            (folder / "stations.xml").unlink(missing_ok=True)
        raise
    records = downloads.records
    records.mkdir(exist_ok=True)
    failures = _get_stations(downloads, stations, folder / ".next-station", tell, progress)
    downloaded = sum((records / f"{_file_name(*codes)}.mseed").exists() for codes in stations)
    if not (downloaded or failures):
        raise InputError(
            f"{query.service} has no records of its {len(stations)} stations that it will give: "
            "try another --service, with another --output"
        )
    tell(f"{downloaded} of {len(stations)} stations are in {records}")
    if downloaded:
        tell(f'Next: ruptinv init "{event_file.path}" "{records}"')
    return failures
