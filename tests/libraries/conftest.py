import pytest
from support.models import CRUST

import ruptinv as ri


@pytest.fixture(scope="session")
def library(tmp_path_factory):
    """On the default grid, across two interfaces."""
    grid = ri.library_grid(CRUST, (300, 10e3), (0, 60e3), 0.5)
    path = tmp_path_factory.mktemp("library") / "crust.zarr"
    return ri.build_library(path, CRUST, *grid, dt=0.5, npts=180, max_frequency=0.5)
