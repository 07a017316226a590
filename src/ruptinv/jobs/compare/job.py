"""What the command `compare` does."""

from collections.abc import Sequence
from pathlib import Path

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
from ruptinv.jobs.compare.page import write_comparison_page
from ruptinv.jobs.convert.job import any_rupture
from ruptinv.methods.slip.comparison import compare_slip
from ruptinv.report.style import saving


def run_compare(
    paths: tuple[Path, Path], output: Path, layers: Path | None = None, figures: Sequence[str] = ()
) -> Outcome:
    first, second = models = [any_rupture(path, layers) for path in paths]
    require_replaceable(output, [*paths, *filter(None, [layers])])
    with place(f"{paths[0]} and {paths[1]}"):
        result = compare_slip(first, second)
    warnings = list(dict.fromkeys([*first.notes, *second.notes]))
    if result.overlap < 0.8:
        warnings.append(
            f"only {100 * result.overlap:.0f} % of the first fault lies across from the second; "
            "the rest counts as having no slip there"
        )
    entries = {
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
        "warnings": warnings,
    }
    with staged(output) as folder, saving(folder / "figures", figures):
        columns = {"slip_m": first.slip, "other_slip_m": result.slip}
        write_subfaults(folder / "comparison.csv", first.fault, columns)
        names = [path.resolve().name for path in paths]
        with errors_postponed():
            write_comparison_page(folder / "report.html", names, models, result, warnings)
        summary = write_summary(folder, "compare", entries)
    return Outcome(output, summary)
