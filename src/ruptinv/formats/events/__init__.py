"""Catalogue solutions: QuakeML, CMTSOLUTION, NDK and what else ObsPy reads."""

from ruptinv.formats.events.catalogues import catalogue, catalogue_notes
from ruptinv.formats.events.event import Event, both_planes, read_event
from ruptinv.formats.events.tensors import Plane

__all__ = ["Event", "Plane", "both_planes", "catalogue", "catalogue_notes", "read_event"]
