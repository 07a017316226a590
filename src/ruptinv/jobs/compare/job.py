"""What the command `compare` does."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import place
from ruptinv.formats.result_folder import (
    Outcome,
    errors_postponed,
    require_replaceable,
    staged,
    write_summary,
)
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.jobs.compare.page import comparison_page
from ruptinv.jobs.convert.job import any_rupture
from ruptinv.methods.slip.comparison import Comparison, compare_slip
from ruptinv.report.page import write_page
from ruptinv.report.style import saving
from ruptinv.source.rupture_model import RuptureModel

_LEAST_OVERLAP = 0.8  # the share of the first fault, under which the user is warned


def run_compare(
    paths: tuple[Path, Path], output: Path, layers: Path | None = None, figures: Sequence[str] = ()
) -> Outcome:
    """Compare two rupture models or results on the fault of the first, and write the folder.

    `layers` is a velocity model, which gives both their rigidity. `figures` are the formats in
    which the report's figures are saved as well.
    """
    models = [any_rupture(path, layers) for path in paths]
    first, second = models
    require_replaceable(output, [*paths, layers] if layers else list(paths))
    with place(f"{paths[0]} and {paths[1]}"):
        result = compare_slip(first, second)
    warnings = list(dict.fromkeys([*first.notes, *second.notes]))
    if result.overlap < _LEAST_OVERLAP:
        warnings.append(
            f"only {100 * result.overlap:.0f} % of the first fault lies across from the second; "
            "the rest counts as having no slip there"
        )
    entries = _summary_entries(paths, models, result) | {"warnings": warnings}
    with staged(output) as folder, saving(folder / "figures", figures):
        columns = {"slip_m": first.slip, "other_slip_m": result.slip}
        write_subfaults(folder / "comparison.csv", first.fault, columns)
        names = [path.resolve().name for path in paths]
        with errors_postponed():
            write_page(folder / "report.html", comparison_page(names, models, result, warnings))
        summary = write_summary(folder, "compare", entries)
    return Outcome(output, summary)


def _summary_entries(
    paths: Sequence[Path], models: Sequence[RuptureModel], result: Comparison
) -> dict[str, Any]:
    return {
        "models": [str(path) for path in paths],
        "slip_correlation": None if np.isnan(result.correlation) else result.correlation,
        "overlap_percent": 100 * result.overlap,
        "moments_nm": list(result.moments),
        "peak_slips_m": [float(model.slip.max()) for model in models],
        "centroids": [
            {"latitude": latitude, "longitude": longitude, "depth_km": depth / 1e3}
            for latitude, longitude, depth in result.centroids
        ],
        "centroid_distance_km": result.centroid_distance / 1e3,
    }
