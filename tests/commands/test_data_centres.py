"""The addresses that `fetch` would ask are those of ObsPy's own client. Nothing is requested."""

import warnings

import pytest
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import URL_MAPPINGS

from ruptcore import InputError
from ruptinv.jobs.fetch.fdsn import service_url


@pytest.mark.parametrize("service", ["event", "station", "dataselect"])
def test_every_name_leads_where_it_does_in_obspy(service):
    for address in [*URL_MAPPINGS, "ingv", "http://127.0.0.1:8080/", "https://example.org/seismic"]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of names that are being retired
            client = Client(address, _discover_services=False)
        assert f"{service_url(address, service)}/query" == client._build_url(service, "query")


@pytest.mark.parametrize("address", ["NOWHERE", "", "example.org", "ftp://example.org"])
def test_anything_else_is_refused(address):
    with pytest.raises(InputError, match="neither an address nor a data centre"):
        service_url(address, "event")
