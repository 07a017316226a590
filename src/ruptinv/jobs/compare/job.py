"""What the command `compare` does."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import place
from ruptcore.internal.parallel import Stages
from ruptinv.formats.result_folder import Draft, Outcome
from ruptinv.formats.slip_csv import write_subfaults
from ruptinv.jobs.compare.page import comparison_page
from ruptinv.jobs.convert.job import any_rupture
from ruptinv.jobs.estimates import Estimate
from ruptinv.jobs.job import Entries, Job
from ruptinv.jobs.runner import run_job
from ruptinv.methods.slip.comparison import Comparison, compare_slip
from ruptinv.report.page import Page
from ruptinv.source.rupture_model import RuptureModel

_LEAST_OVERLAP = 0.8  # the share of the first fault, under which the user is warned


def run_compare(
    paths: tuple[Path, Path], output: Path, layers: Path | None = None, figures: Sequence[str] = ()
) -> Outcome:
    """Compare two rupture models or results on the fault of the first, and write the folder.

    `layers` is a velocity model, which gives both their rigidity. `figures` are the formats in
    which the report's figures are saved as well.
    """
    return run_job(CompareJob(paths, layers), "compare", output, figures=figures)


class CompareJob(Job[Comparison]):
    """Two slip models, set side by side on the fault of the first."""

    def __init__(self, paths: tuple[Path, Path], layers: Path | None) -> None:
        self._paths = paths
        self._models = [any_rupture(path, layers) for path in paths]
        self.inputs = [*paths, layers] if layers else list(paths)

    def estimate(self) -> Estimate:
        return Estimate()  # It costs no more than reading the models has.

    def run(self, progress: Stages, checkpoint: Path | None) -> Comparison:
        with place(f"{self._paths[0]} and {self._paths[1]}"):
            return compare_slip(*self._models)

    def write(self, draft: Draft, result: Comparison) -> Entries:
        first, second = self._models
        columns = {"slip_m": first.slip, "other_slip_m": result.slip}
        write_subfaults(draft.folder / "comparison.csv", first.fault, columns)
        warnings = list(dict.fromkeys([*first.notes, *second.notes]))
        if result.overlap < _LEAST_OVERLAP:
            warnings.append(
                f"only {100 * result.overlap:.0f} % of the first fault lies across from the "
                "second; the rest counts as having no slip there"
            )
        return _summary_entries(self._paths, self._models, result) | {"warnings": warnings}

    def page(self, result: Comparison, entries: Entries) -> Page:
        names = [each.resolve().name for each in self._paths]
        return comparison_page(names, self._models, result, entries["warnings"])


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
