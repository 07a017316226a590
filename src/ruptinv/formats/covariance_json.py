"""A theory covariance as JSON."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ruptcore.internal.checks import InputError, place
from ruptinv.data.covariance import TheoryCovariance
from ruptinv.formats.text import FilePath, read_text

FORMAT = "ruptinv theory covariance"
FORMAT_VERSION = 1
_REMEDY = "make one with ruptinv calibrate"


def write_covariance(path: FilePath, covariance: TheoryCovariance) -> None:
    """Store a theory covariance, for the key `covariance` of a project's waveforms.

    Parameters
    ----------
    path : str or path
        The JSON file, which is replaced if it exists.
    covariance : TheoryCovariance
        The errors of the Green's functions in one band of frequencies.
    """
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "band_hz": list(covariance.band),
        "fit": covariance.fit,
        "stations": {name: matrix.tolist() for name, matrix in covariance.stations.items()},
        "dt_s": covariance.dt,
        "correlation": covariance.correlation.tolist(),
    }
    Path(path).write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")


def read_covariance(path: FilePath) -> TheoryCovariance:
    """Read the theory covariance that `write_covariance` or `ruptinv calibrate` wrote.

    Parameters
    ----------
    path : str or path
        The JSON file.

    Returns
    -------
    TheoryCovariance
        As it was written.

    Raises
    ------
    InputError
        If the file is something else, is damaged, or is of a later version.
    """
    text = read_text(path)
    with place(path):
        content = _content(text)
        try:
            low, high = content["band_hz"]
            return TheoryCovariance(
                band=(low, high),
                fit=content["fit"],
                stations={
                    name: np.array(matrix, float) for name, matrix in content["stations"].items()
                },
                dt=content["dt_s"],
                correlation=content["correlation"],
            )
        except KeyError as error:
            raise InputError(f"the key {error} is missing: {_REMEDY}") from None
        except InputError:
            raise
        except (TypeError, ValueError, AttributeError):
            raise InputError(f"a value has the wrong type or shape: {_REMEDY}") from None


def _content(text: str) -> dict[str, Any]:
    """The JSON object in a text, once it is sure to be of our format and version."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}): {_REMEDY}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"this is not a theory covariance: {_REMEDY}")
    version = content.get("format_version")
    if version != FORMAT_VERSION:
        raise InputError(
            f"format_version is {version!r}, but this ruptinv reads {FORMAT_VERSION}: upgrade it"
        )
    return content
