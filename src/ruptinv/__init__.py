"""Earthquake rupture models from near-source seismograms. SI units; angles in degrees.

The names in ``__all__`` are the public interface. Submodules may change. Each name is imported on
first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ruptinv.version import __version__ as __version__

if TYPE_CHECKING:
    from ruptinv.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "Aftershock",
    "Angles",
    "Appraisal",
    "Asperity",
    "Bootstrap",
    "Calibration",
    "Comparison",
    "Duration",
    "Event",
    "Fault",
    "Fit",
    "FrequencyDomain",
    "Friction",
    "Gnss",
    "Hypocenter",
    "InputError",
    "Insar",
    "Inversion",
    "Library",
    "LineLengths",
    "Measuring",
    "Metropolis",
    "PointInversion",
    "PointSearch",
    "PointSource",
    "Processing",
    "Recipe",
    "Record",
    "Refinement",
    "Regularisation",
    "Relations",
    "Rupture",
    "RuptureModel",
    "RuptureTime",
    "Samples",
    "Search",
    "Segment",
    "SiteEvent",
    "SiteResponse",
    "SlipModel",
    "SmallEvent",
    "SolverError",
    "StaticInversion",
    "Station",
    "Subevent",
    "Synthetics",
    "Waveforms",
    "align",
    "amplitude_ratios",
    "appraise",
    "auto",
    "build_library",
    "calibrate",
    "combine_moment_rates",
    "compare",
    "compare_slip",
    "coulomb_stress",
    "crack_jerk",
    "crack_source",
    "deconvolve",
    "directivity",
    "duration_stress_drop",
    "dynamic_rupture",
    "export_library",
    "fit_relations",
    "fit_subevents",
    "forward",
    "forward_ensemble",
    "forward_points",
    "growth",
    "imported_source",
    "invert",
    "invert_durations",
    "invert_point",
    "invert_static",
    "library_grid",
    "measure_durations",
    "moment_rate",
    "nucleation_scaling",
    "on_one_plane",
    "pseudo_dynamic",
    "rank_hypocentres",
    "read_covariance",
    "read_event",
    "read_model",
    "read_records",
    "read_result",
    "read_rupture",
    "read_stations",
    "refine",
    "rupture_size",
    "rupture_velocity",
    "sample",
    "scenario_source",
    "second_moments",
    "stack",
    "static_offsets",
    "stress_drop",
    "svd_filter",
    "trace_segments",
    "weighted_source",
    "write_covariance",
    "write_rupture",
]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("ruptinv.api"), name)
    raise AttributeError(f"module 'ruptinv' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
