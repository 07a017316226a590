"""Where the public names live."""

# ruff: noqa: F401
from ruptcore import InputError
from ruptinv.data.fit import Fit
from ruptinv.data.geodesy import Gnss, Insar
from ruptinv.data.networks import Angles, LineLengths
from ruptinv.data.processing import Processing
from ruptinv.data.records import Record, Station
from ruptinv.data.small_event import SmallEvent
from ruptinv.data.synthetics import Synthetics
from ruptinv.data.waveforms import Waveforms
from ruptinv.formats.covariance_json import read_covariance, write_covariance
from ruptinv.formats.events import Event, read_event
from ruptinv.formats.exports import export_library
from ruptinv.formats.layers import read_model
from ruptinv.formats.records import read_records
from ruptinv.formats.ruptures import read_rupture
from ruptinv.formats.ruptures.exchange import imported_source, write_rupture
from ruptinv.formats.stations_csv import read_stations
from ruptinv.greens.build import build_library
from ruptinv.greens.interpolation import library_grid
from ruptinv.greens.library import Library
from ruptinv.jobs.auto.call import auto
from ruptinv.methods.calibration import Aftershock, Calibration, calibrate
from ruptinv.methods.egf.deconvolution import deconvolve
from ruptinv.methods.egf.durations import Duration, rupture_velocity
from ruptinv.methods.egf.measuring import Measuring, measure_durations
from ruptinv.methods.egf.moment_rate import moment_rate
from ruptinv.methods.egf.moments import invert_durations
from ruptinv.methods.egf.network import combine_moment_rates
from ruptinv.methods.egf.nucleation import crack_jerk, growth, nucleation_scaling
from ruptinv.methods.egf.site import SiteEvent, SiteResponse, svd_filter
from ruptinv.methods.egf.stacking import stack
from ruptinv.methods.point.directivity import amplitude_ratios, directivity
from ruptinv.methods.point.inversion import invert_point
from ruptinv.methods.point.result import PointInversion, PointSearch
from ruptinv.methods.point.source import PointSource, duration_stress_drop
from ruptinv.methods.point.subevents import Subevent, fit_subevents
from ruptinv.methods.point.waves import forward_points
from ruptinv.methods.scenario.dynamic import dynamic_rupture
from ruptinv.methods.scenario.fitting import fit_relations
from ruptinv.methods.scenario.friction import Friction
from ruptinv.methods.scenario.pseudo_dynamic import Relations, pseudo_dynamic, scenario_source
from ruptinv.methods.scenario.random_slip import rupture_size
from ruptinv.methods.scenario.recipe import Recipe, on_one_plane
from ruptinv.methods.slip.alignment import align
from ruptinv.methods.slip.comparison import Comparison, compare_slip
from ruptinv.methods.slip.errors.appraisal import Appraisal, appraise
from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.geometry.hypocentres import rank_hypocentres
from ruptinv.methods.slip.linear.inversion import Inversion, invert
from ruptinv.methods.slip.linear.static import StaticInversion, invert_static
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.refine.frequency_domain import FrequencyDomain
from ruptinv.methods.slip.refine.refinement import Refinement, refine
from ruptinv.methods.slip.refine.rupture_time import RuptureTime
from ruptinv.methods.slip.sampling.sampler import Samples, sample
from ruptinv.methods.slip.sampling.settings import Metropolis
from ruptinv.methods.slip.search.settings import Search
from ruptinv.predict.ensemble import forward_ensemble
from ruptinv.predict.forward import compare, forward
from ruptinv.predict.offsets import static_offsets
from ruptinv.predict.stress import coulomb_stress, stress_drop
from ruptinv.project.results import read_result
from ruptinv.solvers.nnls import SolverError
from ruptinv.source.asperities import Asperity, weighted_source
from ruptinv.source.crack import crack_source
from ruptinv.source.fault import Fault, Hypocenter, Segment
from ruptinv.source.kinematic_moments import second_moments
from ruptinv.source.rupture import Rupture
from ruptinv.source.rupture_model import RuptureModel
from ruptinv.source.slip_model import SlipModel
from ruptinv.source.trace import trace_segments
