"""Rectangular dislocations in a uniform half-space (Okada, 1992)."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ruptcore.internal.checks import Floats, InputError, positive, require_memory, vector, within
from ruptcore.internal.kernels import kernels
from ruptcore.internal.parallel import Stop, run, slices, thread_count

_BLOCK = 128  # points in a task
_LANES = 4  # points that the kernel takes at once
_DISPLACEMENT_PARTS = 3
_GRADIENT_PARTS = 9
_AS_STRESS = [0, 4, 8, 1, 2, 5]  # the parts of a flat gradient in the order of a tensor's six
_TRANSPOSED = [0, 4, 8, 3, 6, 7]


class Dislocations:
    """Rectangles with uniform slip in a uniform half-space (Okada, 1992).

    Each argument but `poisson` is a number, or one value a rectangle. The gradient and the stress
    are continuous across a rectangle, and infinite on its edges. The displacement in one is that of
    either side, or their mean.

    Parameters
    ----------
    north, east : float or array_like, shape (rectangle,), default 0
        The centre of the top edge, in m.
    top : float or array_like, shape (rectangle,)
        The depth of that edge, in m.
    length, width : float or array_like, shape (rectangle,)
        Along strike and down dip, in m.
    strike, dip, rake : float or array_like, shape (rectangle,)
        In degrees. The rake is 0 by default.
    slip, opening : float or array_like, shape (rectangle,)
        Of the hanging wall, in m; by default 1 and 0.
    poisson : float, default 0.25
        The half-space's Poisson's ratio.

    Examples
    --------
    The east side of a long left-lateral fault moves north, by half the slip beside the trace and
    by a quarter of it one fault depth away.

    >>> fault = Dislocations(top=0, length=2000e3, width=10e3, strike=0, dip=90, slip=1.0)
    >>> fault.displacement([[0, 1, 0], [0, 10e3, 0]])[:, 1].round(2).tolist()
    [0.5, 0.25]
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
        # This is the order of the kernel's columns.
        given = {
            "north": north,
            "east": east,
            "top": top,
            "length": length,
            "width": width,
            "strike": strike,
            "dip": dip,
            "rake": rake,
            "slip": slip,
            "opening": opening,
        }
        columns = {name: vector(name, values) for name, values in given.items()}
        sizes = {len(values) for values in columns.values()} - {1}
        if len(sizes) > 1:
            raise InputError(f"the arguments have {sorted(sizes)} values: give one a rectangle")
        for name in ("top", "length", "width"):
            positive(name, columns[name].min(), or_zero=name == "top")
        for extreme in (columns["dip"].min(), columns["dip"].max()):
            within("dip", extreme, 0, 90, "degrees")
        self._poisson = within("Poisson's ratio", poisson, -0.9, 0.499, "(no unit)")
        if np.any((columns["top"] == 0) & (columns["dip"] == 0)):
            raise InputError("a flat rectangle lies in the surface: give it a depth or a dip")
        for name in ("strike", "dip", "rake"):
            columns[name] = np.radians(columns[name])
        self._table = np.column_stack(np.broadcast_arrays(*columns.values()))

    def _field(self, points: ArrayLike, parts: int, each: bool, threads: int | None) -> Floats:
        """Return the displacement or its gradient, as (point, part) or (rectangle, point, part)."""
        places = np.array(points, dtype=float, ndmin=2)
        if places.shape[1:] != (3,) or not (len(places) and np.isfinite(places).all()):
            raise InputError("give the points as rows of finite north, east and depth")
        if places[:, 2].min() < 0:
            raise InputError(f"point {places[:, 2].argmin()} is above ground: depths count down")
        fields = len(self._table) if each else 1
        require_memory(16.0 * fields * parts * len(places), "the result", "ask for fewer points")
        out = np.empty((fields, parts, len(places)))
        alpha = 1 / (2 - 2 * self._poisson)  # (lambda + mu) / (lambda + 2 mu)

        def block(part: slice, stop: Stop) -> None:
            size = part.stop - part.start
            spare_lanes = -size % _LANES  # which repeat the last point
            rows = np.minimum(np.arange(part.start, part.stop + spare_lanes), part.stop - 1)
            own = np.zeros((fields, parts, len(rows)))
            kernels().dislocate(self._table, alpha, np.ascontiguousarray(places[rows].T), own, stop)
            out[..., part] = own[..., :size]

        run([partial(block, part) for part in slices(len(places), _BLOCK)], thread_count(threads))
        field = out.swapaxes(1, 2)
        is_finite = np.isfinite(field.sum(axis=(0, 2)))
        if not is_finite.all():
            raise InputError(
                f"point {is_finite.argmin()} lies on an edge of a rectangle, where the field is "
                "infinite: move it"
            )
        return field if each else field[0]

    def displacement(
        self, points: ArrayLike, *, each: bool = False, threads: int | None = None
    ) -> Floats:
        """Compute the displacement at points in the half-space.

        Parameters
        ----------
        points : array_like, shape (point, 3)
            North, east and depth in m. None may lie on an edge.
        each : bool, default False
            Whether to keep the rectangles apart, on a first axis, in place of summing them.
        threads : int, optional
            By default one a processor.

        Returns
        -------
        ndarray, shape (point, 3)
            Up, north and east, in m.
        """
        return self._field(points, _DISPLACEMENT_PARTS, each, threads)

    def gradient(
        self, points: ArrayLike, *, each: bool = False, threads: int | None = None
    ) -> Floats:
        """Compute the gradient of the displacement.

        Parameters
        ----------
        points : array_like, shape (point, 3)
            North, east and depth in m. None may lie on an edge.
        each : bool, default False
            Whether to keep the rectangles apart, on a first axis, in place of summing them.
        threads : int, optional
            By default one a processor.

        Returns
        -------
        ndarray, shape (point, 3, 3)
            At [i, j], the derivative of component i along j. Both run north, east and down.
        """
        field = self._field(points, _GRADIENT_PARTS, each, threads)
        return field.reshape(*field.shape[:-1], 3, 3)

    def stress(
        self, points: ArrayLike, rigidity: float, *, each: bool = False, threads: int | None = None
    ) -> Floats:
        """Compute the change of stress, by Hooke's law.

        Parameters
        ----------
        points : array_like, shape (point, 3)
            North, east and depth in m. None may lie on an edge.
        rigidity : float
            The shear modulus, in Pa.
        each : bool, default False
            Whether to keep the rectangles apart, on a first axis, in place of summing them.
        threads : int, optional
            By default one a processor.

        Returns
        -------
        ndarray, shape (point, 6)
            The parts (nn, ee, dd, ne, nd, ed) in Pa. Tension is positive.
        """
        rigidity = positive("rigidity", rigidity)
        gradient = self._field(points, _GRADIENT_PARTS, each, threads)
        stress = gradient[..., _AS_STRESS] + gradient[..., _TRANSPOSED]
        twice_dilatation = stress[..., :3].sum(axis=-1, keepdims=True)
        stress[..., :3] += self._poisson / (1 - 2 * self._poisson) * twice_dilatation
        return rigidity * stress
