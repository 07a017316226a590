import os
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

DATA = os.environ.get("RUPTINV_DATA") and Path(os.environ["RUPTINV_DATA"]).resolve()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside_data():
    """Find a data set in the folder that RUPTINV_DATA names, or skip."""

    def find(name):
        if not DATA:
            pytest.skip(f"needs outside data: set RUPTINV_DATA to a folder that holds {name}")
        path = DATA / name
        if not path.exists():
            pytest.skip(f"needs outside data: {path} does not exist")
        return path

    return find


@pytest.fixture(scope="session", autouse=True)
def share_the_cores():
    """Beside other workers, BLAS's own threads would only spin."""
    with threadpool_limits(1 if os.environ.get("PYTEST_XDIST_WORKER") else None):
        yield
