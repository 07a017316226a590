"""The layered half-space."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ruptcore.internal.checks import Floats, Indices, InputError, vector


@dataclass(frozen=True, eq=False, init=False)
class LayeredModel:
    """Flat, isotropic, solid layers under a free surface. The last one is a half-space.

    Parameters
    ----------
    top : array_like, shape (layer,)
        The depth of each layer's top in m, from zero and increasing.
    vp, vs : array_like, shape (layer,)
        The speeds of P and S waves at 1 Hz, in m/s.
    density : array_like, shape (layer,)
        In kg/m^3.
    qp, qs : float or array_like, shape (layer,), default inf
        The quality factors, which do not change with frequency. ``inf`` is elastic.

    Examples
    --------
    >>> crust = LayeredModel(top=[0, 4e3], vp=[5000, 6200], vs=[2900, 3600], density=[2500, 2700])
    >>> crust.layer_index([1e3, 4e3]).tolist()
    [0, 1]
    >>> round(float(crust.rigidity(10e3)) / 1e9, 1)
    35.0
    """

    top: Floats
    vp: Floats
    vs: Floats
    density: Floats
    qp: Floats
    qs: Floats

    def __init__(
        self,
        top: ArrayLike,
        vp: ArrayLike,
        vs: ArrayLike,
        density: ArrayLike,
        qp: ArrayLike = np.inf,
        qs: ArrayLike = np.inf,
    ) -> None:
        for field, given in zip(fields(self), (top, vp, vs, density, qp, qs), strict=True):
            is_q = field.name in ("qp", "qs")
            values = vector(field.name, given, infinite=is_q)
            if is_q and np.ndim(given) == 0:
                values = np.broadcast_to(values, self.top.shape)
            object.__setattr__(self, field.name, values)
            if len(values) != len(self.top):
                raise InputError(
                    f"{field.name} has {len(values)} values but top has {len(self.top)}: "
                    "give one value a layer"
                )
        self._validate()

    def __len__(self) -> int:
        return len(self.top)

    def layer_index(self, depth: ArrayLike) -> Indices:
        """Find the layer that holds each depth. An interface belongs to the layer below.

        Parameters
        ----------
        depth : float or array_like
            In m.

        Returns
        -------
        ndarray of int
            The layers, counted from 0, in the shape of `depth`.
        """
        if not np.all(np.asarray(depth) >= 0):
            raise InputError("a depth is negative or not a number: depths count down from zero")
        return np.searchsorted(self.top, np.asarray(depth), side="right") - 1

    def rigidity(self, depth: ArrayLike) -> Floats:
        """Return the shear modulus at 1 Hz, which is the density times vs squared.

        Parameters
        ----------
        depth : float or array_like
            In m.

        Returns
        -------
        ndarray
            In Pa, in the shape of `depth`.
        """
        return (self.density * self.vs**2)[self.layer_index(depth)]

    def _validate(self) -> None:
        def refuse(bad: NDArray[np.bool_], problem: str) -> None:
            if bad.any():
                layer = int(bad.argmax())
                values = {field.name: getattr(self, field.name)[layer] for field in fields(self)}
                raise LayerError(layer, problem.format(**values))

        refuse(self.top[:1] != 0, "its top is at {top:g} m, but the first layer must start at 0")
        refuse(
            np.diff(self.top, prepend=-1) <= 0,
            "its top, {top:g} m, is not below that of the layer before: list the depths of the "
            "tops (not thicknesses), from the surface down",
        )
        refuse(self.top > 6.4e6, "its top, {top:g} m, is deeper than the Earth: check the unit")
        refuse(self.vs <= 0, "vs is {vs:g} m/s, but every layer must be solid: remove any water")
        refuse(self.vp < 20, "vp is only {vp:g} m/s: was km/s given for m/s?")
        refuse(self.vs < 10, "vs is only {vs:g} m/s: was km/s given for m/s?")
        refuse(self.vp > 3e4, "vp is {vp:g} m/s, faster than any rock: check the unit")
        refuse(
            self.vp**2 <= 4 / 3 * self.vs**2,
            "vs is {vs:g} m/s and vp {vp:g} m/s, but vp must exceed 1.155 vs: are they swapped?",
        )
        refuse(self.density < 30, "density is only {density:g} kg/m^3: was g/cm^3 given for it?")
        refuse(self.density > 3e4, "density is {density:g} kg/m^3: check the unit")
        refuse(
            np.minimum(self.qp, self.qs) < 4,
            "qp is {qp:g} and qs {qs:g}, but the attenuation law needs Q of 4 or more "
            "(inf is elastic)",
        )
        refuse(
            (self.vp > 7500) & (self.top[-1] < 100) & (self.vp[0] < 7000),
            "mantle rock (vp {vp:g} m/s) starts {top:g} m down: were the tops given in km, not m?",
        )


class LayerError(InputError):
    """Something is wrong with one layer. A file reader can turn `layer` into a line number."""

    def __init__(self, layer: int, problem: str) -> None:
        super().__init__(layer, problem)
        self.layer = layer
        self.problem = problem

    def __str__(self) -> str:
        return f"layer {self.layer + 1} of the velocity model: {self.problem}"
