"""Asking an FDSN web service, and telling what its answer means.

ObsPy knows the data centres' addresses. The requests are made here, because its client hides the
status and the headers of a reply, and refuses the parameters that some centres add.
"""

import re
import time
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode
from urllib.request import Request, build_opener

from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import URL_DEFAULT_SUBPATH, URL_MAPPING_SUBPATHS, URL_MAPPINGS

from ruptcore.internal.checks import InputError
from ruptcore.internal.parallel import Stages
from ruptinv.version import __version__

_ATTEMPTS = 5  # at one request, while the centre asks for a pause
_LONGEST_PAUSE = 300.0  # s: a centre that asks for more is left for a later run
_LONGEST_TIMEOUT = 1e6  # s, which any socket accepts
_CLOSED = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)
_ABSENT = (
    HTTPStatus.NOT_FOUND,
    HTTPStatus.METHOD_NOT_ALLOWED,
    HTTPStatus.GONE,
    HTTPStatus.NOT_IMPLEMENTED,
)
_REMEDIES = {
    "event": "name a centre that has one with --event-service, such as USGS or EMSC",
    "station": "name a centre that holds records with --service, and this one with --event-service",
}


class ServiceError(RuntimeError):
    """A service failed or gave nonsense. Trying again later may help."""


class BusyError(ServiceError):
    """The centre wants to be left alone for now, so nothing more is to be asked of it."""


class RefusedError(InputError):
    """The service will not answer this request, however often it is made."""


class ClosedError(RefusedError):
    """The data are only for those who have an account."""


def is_web_page(reply: bytes) -> bool:
    """Whether a reply is HTML, which a site sends in place of a service that it lacks."""
    return b"<html" in reply[:1000].lower()


def _pause_asked(reply: HTTPError, attempt: int) -> float | None:
    """The seconds to wait before asking again, or None if the reply asks for no pause.

    Retry-After holds seconds or a date. With status 429 and no such header the pauses double.
    """
    header = reply.headers.get("Retry-After", "").strip()
    if re.fullmatch(r"\d+(\.\d*)?", header):
        return float(header)
    try:
        until = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 2.0**attempt if reply.code == HTTPStatus.TOO_MANY_REQUESTS else None
    until = until.replace(tzinfo=until.tzinfo or UTC)
    return max((until - datetime.now(UTC)).total_seconds(), 0.0)


def _explanation(reply: HTTPError) -> str:
    """The status, and the start of what the service says about it unless that is a web page."""
    try:
        text = reply.read(2000).decode(errors="replace")
    except (OSError, HTTPException):
        text = ""
    words = " ".join(text.partition("Usage details")[0].split())
    if not words or words.startswith("<") or not words.isprintable():
        words = reply.reason
    return f"status {reply.code}, {words[:160]}"


def service_url(address: str, service: str) -> str:
    """Return the URL of version 1 of a service, at a URL or a data centre that ObsPy knows."""
    name = address.upper()
    if name == "EARTHSCOPE+USGS" and service == "event":  # ObsPy's name for the two together
        name = "USGS"
    if name in URL_MAPPINGS:
        root = URL_MAPPINGS[name].strip("/")
    else:
        root = address.strip("/")
        if not re.match(Client.URL_REGEX, root, re.IGNORECASE):
            raise InputError(
                f"{address!r} is neither an address nor a data centre that ObsPy knows: correct it"
            )
    subpath = URL_MAPPING_SUBPATHS.get(name, URL_DEFAULT_SUBPATH).strip("/")
    return f"{root}/{subpath}/{service}/1"


class DataCentre:
    """The services "event", "station" and "dataselect" at one address.

    Parameters
    ----------
    address : str
        A URL, or a name that ObsPy knows.
    timeout : float
        How long a reply may be silent, in s.
    progress : callable
        Is told of pauses.
    """

    def __init__(self, address: str, timeout: float, progress: Stages) -> None:
        services = ("event", "station", "dataselect")
        self._urls = {service: service_url(address, service) for service in services}
        self.address = address
        self._timeout = min(timeout, _LONGEST_TIMEOUT)
        self._progress = progress
        self._opener = build_opener()
        self._present: set[str] = set()

    def query(self, service: str, **parameters: object) -> bytes:
        """Return the service's reply, which is empty if it has no such data.

        Raises
        ------
        ServiceError
            If a later try may succeed.
        RefusedError
            If the service will not answer this request.
        InputError
            If the centre has no such service.
        """
        try:
            body = self._get(service, "query", parameters)
        except HTTPError as reply:
            reason = _explanation(reply)
            if reply.code in _ABSENT:
                # Some services say 404 when they find nothing, but they do tell their version.
                self.require(service, reason)
            if reply.code == HTTPStatus.NOT_FOUND:
                return b""
            if reply.code in _CLOSED:
                raise ClosedError(reason) from None
            faulty_request = 400 <= reply.code < 500 and reply.code != HTTPStatus.REQUEST_TIMEOUT
            if faulty_request or reply.code in _ABSENT:
                raise RefusedError(reason) from None
            raise ServiceError(reason) from None
        if not is_web_page(body):
            self._present.add(service)
        return body

    def require(self, service: str, reason: str) -> None:
        """Refuse a centre at which the service does not answer with a version number."""
        if service in self._present:
            return
        try:
            version = self._get(service, "version", {})
        except HTTPError as reply:
            if reply.code >= 500 and reply.code not in _ABSENT:
                raise ServiceError(_explanation(reply)) from None
            version = b""
        if not re.match(rb"\s*\d+\.\d", version):
            remedy = _REMEDIES.get(service, _REMEDIES["station"])
            raise InputError(f"{self.address} has no {service} service ({reason}): {remedy}")
        self._present.add(service)

    def _get(self, service: str, method: str, parameters: dict[str, object]) -> bytes:
        """Make one request, and repeat it after each pause that the centre asks for."""
        url = f"{self._urls[service]}/{method}"
        if parameters:
            words = {name: str(value).strip() for name, value in parameters.items()}
            url += f"?{urlencode(words)}"
        request = Request(url, headers={"User-Agent": f"ruptinv/{__version__}"})
        attempt = 0
        while True:
            try:
                with self._opener.open(request, timeout=self._timeout) as response:
                    return response.read()
            except HTTPError as reply:
                pause = _pause_asked(reply, attempt)
                if pause is None:
                    raise
                reply.close()
            except (OSError, HTTPException, ValueError) as error:
                reason = str(getattr(error, "reason", error)) or type(error).__name__
                raise ServiceError(f"no whole reply from {self.address} ({reason})") from None
            attempt += 1
            if pause > _LONGEST_PAUSE or attempt == _ATTEMPTS:
                raise BusyError(f"{self.address} is busy, and asks for a pause of {pause:.6g} s")
            stage = f"Pausing for {pause:.0f} s, as the centre asks"
            self._progress(stage, 0.0)
            time.sleep(pause)
            self._progress(stage, 1.0)
