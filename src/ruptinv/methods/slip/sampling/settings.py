"""The settings of the sampler."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ruptcore.internal.checks import count, one_of, within
from ruptinv.methods.slip.errors.bootstrap import checked_seed

FEWEST_DRAWS = 20


@dataclass(frozen=True, kw_only=True)
class Metropolis:
    """The settings of the sampler of slip and rupture velocity (Song, 2007, section 4.3).

    Parameters
    ----------
    velocity_std : float, optional
        That of the prior in m/s, about the rupture's own speeds. Zero holds them.
    sections : sequence of int, optional
        A label for each segment; those with the same one share a speed. By default each has its
        own.
    misfit : {"waveform", "envelope"}, optional
        The second forgives polarity and small delays.
    noise : float, optional
        The errors' rms as a share of the records'. By default the residuals tell.
    slip_std : float or array_like, shape (subfault,), optional
        In m, if the prior is a source and no static inversion. By default it is that source's rms
        slip.
    correlation_length : float, optional
        In m, of the same prior. By default it is a tenth of the root of the fault's area.
    chains : int, optional
        How many are run, each from its own start.
    warmup, draws : int, optional
        Each chain takes `warmup` steps, and keeps the next `draws`.
    seed : int, optional
        Of the random draws.
    """

    velocity_std: float = 500.0
    sections: Sequence[int] | None = None
    misfit: str = "waveform"
    noise: float | None = None
    slip_std: ArrayLike | None = None
    correlation_length: float | None = None
    chains: int = 4
    warmup: int = 250
    draws: int = 500
    seed: int = 0

    def __post_init__(self) -> None:
        if self.velocity_std:
            within("velocity_std", self.velocity_std, 5, 5e3, "m/s")
        one_of("misfit", self.misfit, ("waveform", "envelope"))
        if self.noise is not None:
            within("noise", self.noise, 1e-4, 10, "(a share, not per cent)")
        for name, least in (("chains", 1), ("warmup", 20), ("draws", FEWEST_DRAWS)):
            within(name, count(name, getattr(self, name)), least, 1e7, name)
        checked_seed(self.seed)
