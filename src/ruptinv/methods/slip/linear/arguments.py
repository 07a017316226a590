"""From the arguments of `invert` and `invert_static` to a reviewed result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields

from ruptcore.internal.checks import Floats, InputError, within
from ruptcore.internal.parallel import Stages
from ruptinv.methods.slip.errors.bootstrap import Bootstrap
from ruptinv.methods.slip.linear.smoothing import TradeOff
from ruptinv.methods.slip.linear.stage import LinearFit
from ruptinv.methods.slip.plan import Plan, linear_stage
from ruptinv.methods.slip.priors.regularisation import Regularisation
from ruptinv.methods.slip.review import Reviewed
from ruptinv.methods.slip.search.plan import SearchPlan
from ruptinv.methods.slip.search.settings import Search
from ruptinv.methods.slip.stage import Problem, Stage
from ruptinv.source.rupture import Rupture


def default_regularisation(search: Search | None) -> Regularisation:
    """That for an inversion that is given none."""
    return Regularisation(smoothing="evidence") if search else Regularisation()


def checked_magnitude(magnitude: float | None) -> float | None:
    """Return a catalogue's Mw, or refuse it."""
    return None if magnitude is None else within("magnitude", magnitude, -3, 10, "Mw")


def run_linear(
    problem: Problem,
    rupture: Rupture,
    velocities: Sequence[float] | Floats,
    *,
    search: Search | None,
    largest_delay: float,
    bootstrap: Bootstrap | None,
    given: Mapping[str, str],
    progress: Stages,
) -> Reviewed:
    """Run any search, and the linear inversion. `given` is as for `Plan`."""
    given = dict(given)
    if largest_delay:
        given["max_station_delay"] = "max_station_delay"

    def stages(found: Problem, timing: Rupture, advance: float) -> list[Stage]:
        stage = linear_stage(
            found,
            timing,
            velocities,
            largest_delay=largest_delay,
            bootstrap=bootstrap,
            advance=advance,
        )
        return [stage]

    if search is None:
        return Plan(problem, stages(problem, rupture, 0.0), given).run(progress=progress)
    if not isinstance(search, Search):
        raise InputError("search must be a Search, such as Search(), or None")
    if len(velocities):
        raise InputError("a search scans no velocities: give the rupture its first guess")
    given |= {
        each.name: each.name
        for each in fields(search)
        if getattr(search, each.name) != each.default
    }
    return SearchPlan(problem, rupture, search, stages, given).run(progress=progress)


def smoothing_of(reviewed: Reviewed) -> tuple[float, TradeOff | None]:
    """The weight of the smoothing, which is NaN under the Gaussian prior; and the others tried."""
    linear = reviewed.solution.found(LinearFit)
    return (linear.smoothing, linear.trade_off) if linear else (math.nan, None)
