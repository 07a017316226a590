"""What a search may change."""

from dataclasses import dataclass

from ruptcore.internal.checks import InputError, one_of

GEOMETRIES = "free", "hypocenter", "fixed"


@dataclass(frozen=True, kw_only=True)
class Search:
    """What is solved for beside the slip. The fault and the rupture that are given are its prior.

    Parameters
    ----------
    geometry : {"free", "hypocenter", "fixed"}, optional
        "free" moves the hypocentre and turns the plane with it. "hypocenter" holds the segments,
        and solves for the rake and for the hypocentre's place on its segment; a fault of several
        segments is never freer than that. "fixed" holds everything.
    both_planes : bool, optional
        Whether a free plane's auxiliary plane is tried too.
    resize : bool, optional
        Whether a free plane grows where slip meets an edge, and shrinks where there is none.
    timing : bool, optional
        Whether the start and the speed of rupture are solved for, and time windows are added while
        the last one slips.
    stations : bool, optional
        Whether each station gets a delay, and weights from its residuals; and whether faulty ones
        are mended or set aside.

    Examples
    --------
    Hold a mapped fault, and find the timing and the stations' weights:

    >>> Search(geometry="fixed").timing
    True
    """

    geometry: str = "free"
    both_planes: bool = True
    resize: bool = True
    timing: bool = True
    stations: bool = True

    def __post_init__(self) -> None:
        one_of("geometry", self.geometry, GEOMETRIES)
        for name in ("both_planes", "resize", "timing", "stations"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} is {getattr(self, name)!r}: give True or False")
