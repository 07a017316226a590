import numpy as np
import pytest
from matplotlib.figure import Figure
from support.keys import (
    FAULT,
    GAIN,
    LAYERS,
    ORIGIN,
    RUPTURE,
    SITES,
    write_bare_records,
    write_responses,
    write_subfault_csv,
)
from support.projects import MODEL, STATIONS

import ruptinv as ri


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    """Rendering the figures would take most of the time, and no test here looks at them."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)


@pytest.fixture(scope="session")
def truth():
    return ri.SlipModel(FAULT, LAYERS, RUPTURE, [0.9, 0.3, 0.1, 0.5, 0.7, 0.0])


@pytest.fixture(scope="session")
def velocities(truth):
    """The truth's records in m/s, with noise, so that every weight and setting matters."""
    broad = ri.Processing(band=(0, 0.8), window=(-20, 60), fit="velocity", zero_phase=True, dt=0.2)
    clean = ri.forward(truth, SITES, broad)
    noise = np.random.default_rng(0).normal(size=clean.traces.shape)
    clean.traces[...] += 0.2 * clean.traces.std() * noise
    return clean.records()


@pytest.fixture
def folder(tmp_path, velocities):
    """Two models, the stations, a slip table, and the records in m/s, cm/s and counts."""
    (tmp_path / "model.csv").write_text(MODEL)
    (tmp_path / "slow.csv").write_text(MODEL.replace("6.2,3.5", "5.8,3.2"))
    (tmp_path / "stations.csv").write_text(STATIONS)
    write_subfault_csv(tmp_path / "slip.csv", FAULT, slip_m=[0.8, 0.4, 0.2, 0.4, 0.6, 0.1])
    for name, factor in {"si": 1, "cm": 100, "counts": GAIN}.items():
        write_bare_records(tmp_path / f"{name}.mseed", velocities, ORIGIN, factor)
    write_responses(tmp_path / "responses.xml", SITES)
    return tmp_path


@pytest.fixture
def read(folder):
    """Read a file of that folder in Python."""

    def records(name="si.mseed", origin=ORIGIN, stations=SITES, **options):
        return ri.read_records(folder / name, origin, stations, **options)

    return records
