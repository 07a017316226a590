"""How large and how small the numbers of a project file can be before arithmetic fails.

These are not what is plausible, which the schema and the methods judge. Past them a square
overflows, a count cannot be held, or rounding swamps the data. A key that is not listed either has
a narrower range elsewhere, or takes any size: `max_misfit = 1e300` just sets no limit.
"""

import math

from ruptcore.internal.checks import LARGEST_ANGLE, LARGEST_TIME, InputError, computable
from ruptinv.methods.slip.priors.regularisation import LARGEST_WEIGHTS

# The smallest size other than zero, the largest, and the keys. A key that is named with its table
# comes before one that is not.
_SIZES = [
    # Factors, weights and errors are squared.
    (1e-50, 1e50, "scale"),
    (1e-30, 1e15, "weight"),
    (1e-30, 1e30, "waveforms.weight sigma_m sigma_arcsec moment_nm"),
    (1e-30, math.inf, "frequency_domain.slip_std_m rupture_time_std_s rise_time_std_s"),
    (0, 1e30, "weights look_east look_north look_up vs_km_s data_std_percent noise_percent"),
    (1e-9, 1e9, "slip_m sampling.slip_std_m"),
    (0, 1e9, "surface_slip_m posterior.slip_m shear_stress_mpa"),
    (0, 1e6, "posterior.slip_std_m"),
    (0, LARGEST_ANGLE, "latitude longitude strike_deg rake_deg azimuth_deg"),
    # Times, frequencies and sizes become counts of samples and of cells.
    (0, LARGEST_TIME, "duration_s rise_time_s smoothing_time_s sample_dt_s window_step_s delay_s"),
    (0, LARGEST_TIME, "longest_s max_shift_s margins_s"),
    (0, LARGEST_TIME, "waveforms.window_s site.window_s aftershock.window_s"),
    (1e-9, LARGEST_TIME, "dt_s filter_dt_s rise_times_s"),
    (1e-9, 1e5, "moment_rate.duration_s"),
    (1e-9, 1e8, "moment_rate.max_frequency_hz"),
    (1e-9, 1e9, "band_hz bands_hz max_frequency_hz"),
    (1e-9, math.inf, "length_km width_km max_width_km radius_km checkerboard_km"),
    (1e-9, math.inf, "subfault_km source_subfault_km spacing_km map_spacing_km"),
    (1e-100, math.inf, "depths_km depth_range_km"),
    # These are only changed to SI units, or multiplied by a stress.
    (0, 1e100, "slip_weakening_m"),
    (0, 1e300, "normal_stress_mpa cohesion_mpa static_friction dynamic_friction thresholds_mpa"),
    (0, 1e300, "along_km down_km s_ratio barriers"),
    # These are written out in full, in a folder's name or in a message.
    (0, 1e100, "scenario.seed calibration.group"),
]
_LIMITS = {key: (smallest, largest) for smallest, largest, keys in _SIZES for key in keys.split()}
_LIMITS |= {key: (0, largest) for key, largest in LARGEST_WEIGHTS.items()}


def require_computable(table: str, key: str, value: float) -> None:
    """Refuse a number of a key that is too large or too small. `table` is the innermost name."""
    if key == "scale" and value == 0:
        raise InputError("scale is 0, which leaves nothing of the records: correct or remove it")
    sizes = _LIMITS.get(f"{table}.{key}") or _LIMITS.get(key)
    if sizes:
        smallest, largest = sizes
        computable(key, value, smallest, largest)
