"""What ObsPy's record of its own processing says of a Stream."""

import re
from typing import Any, NamedTuple

_OUTPUTS = {"DISP": "displacement", "VEL": "velocity", "ACC": "acceleration"}


class PastFilter(NamedTuple):
    """A Butterworth filter. A corner of zero, in Hz, is one that it lacks."""

    corners: tuple[float, float]
    poles: int
    zero_phase: bool


def _steps(trace: Any, name: str) -> list[str]:
    return [line for line in trace.stats.get("processing", ()) if f": {name}(" in line]


def _traces(records: Any) -> list[Any]:
    """Those of a Stream or a Trace; none of anything else."""
    return [records] if hasattr(records, "stats") else list(getattr(records, "traces", ()))


def has_lost_its_response(trace: Any) -> bool:
    """Return whether ObsPy has taken a trace from counts to ground motion."""
    return bool(_steps(trace, "remove_response") or _steps(trace, "remove_sensitivity"))


def _quantity(trace: Any) -> str | None:
    removals = _steps(trace, "remove_response")
    if not removals or _steps(trace, "integrate") or _steps(trace, "differentiate"):
        return None
    output = re.search(r"output='(\w+)'", removals[-1])
    return _OUTPUTS.get(output[1].upper()) if output else None


def past_quantity(records: Any) -> str | None:
    """Return the quantity to which every trace's response has been removed, if they agree."""
    quantities = set(map(_quantity, _traces(records)))
    return quantities.pop() if len(quantities) == 1 else None


def _filter(trace: Any) -> PastFilter | None:
    steps = _steps(trace, "filter")
    if len(steps) != 1:
        return None
    options = dict(re.findall(r"'(\w+)': (?:np\.\w+\()?([\w.+-]+)", steps[0]))
    kind = re.search(r"type='(\w+)'", steps[0])
    keys = {"bandpass": ("freqmin", "freqmax"), "highpass": ("freq", ""), "lowpass": ("", "freq")}
    names = keys.get(kind[1].lower()) if kind else None
    if not names or any(name and name not in options for name in names):
        return None
    low, high = (float(options.get(name, 0)) for name in names)
    return PastFilter(
        (low, high), int(options.get("corners", 4)), options.get("zerophase") == "True"
    )


def past_filter(records: Any) -> PastFilter | None:
    """Return the one filter that ObsPy has applied to every trace, if there is such."""
    filters = set(map(_filter, _traces(records)))
    return filters.pop() if len(filters) == 1 else None
