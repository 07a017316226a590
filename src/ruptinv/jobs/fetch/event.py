"""The event that `fetch` downloads: choosing it, and asking for its mechanism."""

import math
import re
from collections.abc import Callable
from io import BytesIO
from pathlib import Path
from typing import Any, NamedTuple

from obspy import Catalog, UTCDateTime

from ruptcore.internal.checks import InputError
from ruptinv.formats import plugins
from ruptinv.formats.events import Event, read_event
from ruptinv.jobs.fetch.fdsn import BusyError, DataCentre, RefusedError, ServiceError, is_web_page
from ruptinv.notices import Notice

_MINUTE = 60.0  # s
# Catalogues give a mechanism only on request, each in its own way. The first is the FDSN's own,
# the second is SeisComP's, and the third the NCEDC's.
_MECHANISM_OPTIONS = ("includeallorigins", "includefocalmechanism", "includemechanisms")


class _Found(NamedTuple):
    """ObsPy's event, and the QuakeML that it came in; that is empty if it held others too."""

    reply: bytes
    event: Any


def event_selection(event_id: str | None, time: str | None) -> dict[str, str]:
    """Return the parameters that ask for the event of --event-id, or for those near --time."""
    if bool(event_id) == bool(time):
        raise InputError("give either --event-id or --time")
    if event_id:
        return {"eventid": event_id}
    try:
        return time_span(UTCDateTime(time), before=_MINUTE, after=_MINUTE)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"--time is {str(time)[:40]!r}: give UTC, such as 2009-04-06T01:32:39"
        ) from None


def time_span(time: UTCDateTime, before: float, after: float) -> dict[str, str]:
    """Return the parameters for so many seconds around a time."""
    return {
        "starttime": (time - before).datetime.isoformat(),
        "endtime": (time + after).datetime.isoformat(),
    }


def _identifier(event: Any) -> str:
    """What --event-id takes for this event: a part of its public identifier in QuakeML."""
    public = event.resource_id.id
    if parameter := re.search(r"(?:eventid|evid)=([^&;]+)", public, re.IGNORECASE):
        return parameter[1]
    return public.rstrip("/").rpartition("/")[2]


def _magnitude(event: Any) -> float:
    """The size by which events are ranked. One that has none comes last."""
    sizes = [event.preferred_magnitude(), *event.magnitudes]
    return next((size.mag for size in sizes if size and size.mag is not None), -math.inf)


def _origin_time(event: Any) -> UTCDateTime | None:
    origins = [event.preferred_origin(), *event.origins]
    return next((origin.time for origin in origins if origin and origin.time), None)


def _has_mechanism(event: Any) -> bool:
    return any(focus.nodal_planes or focus.moment_tensor for focus in event.focal_mechanisms)


class EventDownload:
    """One event, kept in the file event.xml of a folder. `tell` takes each line to print."""

    def __init__(self, centre: DataCentre, folder: Path, tell: Callable[[str], None]) -> None:
        self._centre = centre
        self._tell = tell
        self.path = folder / "event.xml"
        self._part = folder / ".event.xml.part"
        # While this file is there, the next run asks for the event afresh.
        self._unfinished = folder / ".mechanism-wanted"

    def get(self, selection: dict[str, str]) -> Event:
        """Download the event unless it is there, print what it is, and return it."""
        try:
            if self._unfinished.exists() or not self.path.exists():
                self._download(selection)
        finally:
            self._part.unlink(missing_ok=True)
        event = read_event(self.path)
        identifier = selection.get("eventid") or _identifier(self._read(self.path)[0])
        self._tell(_description(event, identifier))
        for note in event.notes:
            self._tell(Notice("event_note", f"{self.path}: {note}"))
        if not event.planes:
            text = (
                f"{self.path} has no mechanism: give init --mechanism, or fetch from another "
                "--event-service"
            )
            self._tell(Notice("no_mechanism", text))
        return event

    def _download(self, selection: dict[str, str]) -> None:
        """Write the largest event of the selection, with a mechanism if the centre has one."""
        address = self._centre.address
        try:
            reply, events = self._ask(selection)
        except RefusedError as error:
            raise InputError(
                f"{address} refuses the request for the event ({error}): check its identifier or "
                "time, or use another --event-service"
            ) from None
        if not events:
            raise InputError(f"{address} has no such event: check its identifier or time")
        chosen, *others = events
        if others:
            listed = ", ".join(_identifier(other) for other in others[:5])
            self._tell(
                f"The largest of {len(events)} events is taken. For another ({listed}), give "
                "--event-id."
            )
        finished = True
        if not _has_mechanism(chosen):
            try:
                if found := self._with_mechanism(chosen, selection):
                    reply, chosen = found
            except BusyError:
                raise
            except ServiceError as error:
                text = f"asking for the mechanism failed ({error}): run again for it"
                self._tell(Notice("no_mechanism", text))
                finished = False
        self._part.write_bytes(reply or _quakeml_of(chosen))
        try:
            read_event(self._part)
        except InputError as error:
            reason = str(error).removeprefix(f"{self._part}: ")
            raise InputError(f"the event from {address}: {reason}") from None
        if not finished:
            self._unfinished.touch()
        self._part.replace(self.path)
        if finished:
            self._unfinished.unlink(missing_ok=True)

    def _with_mechanism(self, event: Any, selection: dict[str, str]) -> _Found | None:
        """Ask by identifier, in each known way, for the same event with a mechanism."""
        identifier = selection.get("eventid")
        if not identifier:
            # Most centres take the short identifier, and some only the whole one.
            for identifier in dict.fromkeys([_identifier(event), event.resource_id.id]):
                if found := self._same_event(event, {"eventid": identifier}):
                    break
            else:
                return None
            if _has_mechanism(found.event):
                return found
        failure = None
        for option in _MECHANISM_OPTIONS:
            try:
                found = self._same_event(event, {"eventid": identifier, option: "true"})
            except BusyError:
                raise
            except ServiceError as error:  # Some centres fail at an option that they do not know.
                failure = error
                continue
            if found and _has_mechanism(found.event):
                return found
        if failure:
            raise failure
        return None

    def _same_event(self, event: Any, parameters: dict[str, str]) -> _Found | None:
        """The reply and its event, unless the request is refused or gives another earthquake."""
        try:
            reply, events = self._ask(parameters)
        except RefusedError:
            return None
        if not events:
            return None
        first = _origin_time(event)
        second = _origin_time(events[0])
        if first is None or second is None or abs(second - first) > _MINUTE:
            return None
        return _Found(reply, events[0])

    def _ask(self, parameters: dict[str, str]) -> tuple[bytes, list[Any]]:
        """The reply if it holds just one event; and its events, with the largest first."""
        try:
            reply = self._centre.query("event", **parameters)
        except ServiceError as error:
            raise type(error)(f"{self.path.name}: {error}") from None
        if not reply:
            return b"", []
        self._part.write_bytes(reply)
        try:
            catalogue = self._read(self._part)
        except InputError:
            if is_web_page(reply):
                self._centre.require("event", "it sends a web page")
            raise ServiceError(f"{self.path.name}: the reply is not whole QuakeML") from None
        real = [event for event in catalogue if event.event_type != "not existing"]
        real.sort(key=_magnitude, reverse=True)
        return (reply if len(catalogue) == 1 else b""), real

    @staticmethod
    def _read(path: Path) -> Any:
        return plugins.read("event", path, "QUAKEML")[0]


def _quakeml_of(event: Any) -> bytes:
    """QuakeML that holds only this event."""
    buffer = BytesIO()
    Catalog([event]).write(buffer, format="QUAKEML")
    return buffer.getvalue()


def _description(event: Event, identifier: str) -> str:
    """One line by which the user can tell that this is the right earthquake."""
    start = event.hypocenter
    parts = [
        f"{event.origin_time:%Y-%m-%d %H:%M:%S} UTC",
        f"latitude {start.latitude:.3f}, longitude {start.longitude:.3f}",
        f"{start.depth / 1e3:.1f} km deep",
    ]
    if event.name:
        parts.insert(0, event.name)
    if event.magnitude is not None:
        parts.append(f"magnitude {event.magnitude:.1f}")
    if event.planes:
        planes = ("{:.0f}/{:.0f}/{:.0f}".format(*plane) for plane in event.planes)
        parts.append(f"strike/dip/rake {' or '.join(planes)}")
    return f"Event {identifier}: {', '.join(parts)}"
