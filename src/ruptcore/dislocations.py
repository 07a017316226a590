"""Rectangular dislocations in a uniform half-space (Okada, 1992)."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, InputError, positive, require_memory, vector, within
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Stop, run, slices, thread_count

_BLOCK, _LANES = 128, 4


class Dislocations:
    """Rectangles with uniform slip. Each argument is a number, or one value a rectangle.

    The methods take points as (point, north-east-depth) in m, and return the sum over the
    rectangles; with `each`, those make a first axis. The gradient is continuous across a rectangle.
    The displacement in one is that of either side, or their mean.

    Args:
        north, east, top: the centre of the top edge, in m.
        length, width: in m.
        strike, dip, rake: in degrees.
        slip, opening: of the hanging wall, in m.
        poisson: the half-space's ratio, a single number.
    """

    def __init__(
        self,
        *,
        north: ArrayLike = 0.0,
        east: ArrayLike = 0.0,
        top: ArrayLike,
        length: ArrayLike,
        width: ArrayLike,
        strike: ArrayLike,
        dip: ArrayLike,
        rake: ArrayLike = 0.0,
        slip: ArrayLike = 1.0,
        opening: ArrayLike = 0.0,
        poisson: float = 0.25,
    ) -> None:
        given = {"north": north, "east": east, "top": top, "length": length, "width": width}
        given |= {"strike": strike, "dip": dip, "rake": rake, "slip": slip, "opening": opening}
        columns = {name: vector(name, values) for name, values in given.items()}
        if len(sizes := {len(values) for values in columns.values()} - {1}) > 1:
            raise InputError(f"the arguments have {sorted(sizes)} values: give one a rectangle")
        for name in ("top", "length", "width"):
            positive(name, columns[name].min(), or_zero=name == "top")
        for extreme in (columns["dip"].min(), columns["dip"].max()):
            within("dip", extreme, 0, 90, "degrees")
        self._poisson = within("Poisson's ratio", poisson, -0.9, 0.499, "(no unit)")
        self._table = np.column_stack(np.broadcast_arrays(*columns.values()))
        if not self._table[:, [2, 6]].any(axis=1).all():
            raise InputError("a flat rectangle lies in the surface: give it a depth or a dip")
        self._table[:, 5:8] = np.radians(self._table[:, 5:8])

    def _field(self, points: ArrayLike, parts: int, each: bool, threads: int | None) -> Floats:
        """As (rectangle or one, point, part). It is not finite on an edge."""
        places = np.array(points, dtype=float, ndmin=2)
        if places.shape[1:] != (3,) or not (len(places) and np.isfinite(places).all()):
            raise InputError("give the points as rows of finite north, east and depth")
        if places[:, 2].min() < 0:
            raise InputError(f"point {places[:, 2].argmin()} is above ground: depths count down")
        shape = len(self._table) if each else 1, parts, len(places)
        require_memory(16 * np.prod(shape, dtype=float), "the result", "ask for fewer points")
        out, alpha = np.empty(shape), 1 / (2 - 2 * self._poisson)

        def block(part: slice, stop: Stop) -> None:
            size = part.stop - part.start
            rows = np.minimum(np.arange(part.start, part.stop + -size % _LANES), part.stop - 1)
            own = np.zeros((*shape[:2], len(rows)))
            kernels().dislocate(self._table, alpha, np.ascontiguousarray(places[rows].T), own, stop)
            out[..., part] = own[..., :size]

        run([partial(block, part) for part in slices(len(places), _BLOCK)], thread_count(threads))
        return out.swapaxes(1, 2)

    def _checked(self, points: ArrayLike, parts: int, each: bool, threads: int | None) -> Floats:
        field = self._field(points, parts, each, threads)
        if not (good := np.isfinite(field.sum(axis=(0, 2)))).all():
            raise InputError(
                f"point {good.argmin()} lies on an edge of a rectangle, where the field is "
                "infinite: move it"
            )
        return field if each else field[0]

    def displacement(
        self, points: ArrayLike, *, each: bool = False, threads: int | None = None
    ) -> Floats:
        """In m, as (point, ZNE)."""
        return self._checked(points, 3, each, threads)

    def gradient(
        self, points: ArrayLike, *, each: bool = False, threads: int | None = None
    ) -> Floats:
        """As (point, i, j): the derivative of component i along j, both north, east and down."""
        field = self._checked(points, 9, each, threads)
        return field.reshape(*field.shape[:-1], 3, 3)

    def _stress(self, gradient: Floats) -> Floats:
        """For a rigidity of one, from a gradient on the last axis."""
        stress = gradient[..., [0, 4, 8, 1, 2, 5]] + gradient[..., [0, 4, 8, 3, 6, 7]]
        pressure = stress[..., :3].sum(axis=-1, keepdims=True)
        stress[..., :3] += self._poisson / (1 - 2 * self._poisson) * pressure
        return stress

    def stress(
        self, points: ArrayLike, rigidity: float, *, each: bool = False, threads: int | None = None
    ) -> Floats:
        """In Pa with tension positive, as (point, tensor): nn, ee, dd, ne, nd and ed."""
        return positive("rigidity", rigidity) * self._stress(
            self._checked(points, 9, each, threads)
        )
