"""What the terminal shows of a calibration."""

from pathlib import Path
from typing import Any

from ruptinv.jobs.terminal import tabulated


def ranking_lines(folder: Path, summary: dict[str, Any]) -> list[str]:
    """Return every model and band, the best first, and where the covariance is."""
    lines = ["Variance reduction, band and model"]
    for row in summary["ranking"]:
        low, high = row["band_hz"]
        band = f"{low:g}-{high:g} Hz"
        lines.append(f"{row['variance_reduction_percent']:7.1f} %  {band:16}{row['model']}")
    return lines + tabulated({"Covariance": str(folder / "covariance.json")})
