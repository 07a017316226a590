"""Where the public names live."""

# ruff: noqa: F401
from ruptcore import InputError
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record, Station
from ruptinv.data.waveforms import Waveforms
from ruptinv.fault.geometry import Fault, Hypocenter, Segment
from ruptinv.fault.rupture import Rupture
from ruptinv.finite.forward import Synthetics, compare, forward
from ruptinv.finite.inversion import Inversion, invert
from ruptinv.finite.observations import Fit
from ruptinv.finite.regularisation import Regularisation
from ruptinv.finite.source import SlipModel
from ruptinv.formats.exports import export_library
from ruptinv.formats.model_csv import read_model
from ruptinv.formats.seismograms import read_records
from ruptinv.formats.stations_csv import read_stations
from ruptinv.greens.build import build_library
from ruptinv.greens.interpolation import library_grid
from ruptinv.greens.library import Library
from ruptinv.solvers.nnls import SolverError
