"""The keys of [moment_rate]. docs/small-events.md describes each."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from ruptinv.project.schema.common import Mechanism, NonNegative, Positive, Quantity, Speed, listed
from ruptinv.project.schema.reading import Reading

Thresholds = Annotated[list[Positive], BeforeValidator(listed), Field(min_length=1)]


class MomentRate(Mechanism, Reading):
    duration_s: Positive
    quantity: Quantity | None = None
    max_frequency_hz: Positive | None = None
    smoothing: NonNegative = 0.0
    reach: Annotated[int, Field(ge=0)] = 1
    velocity_km_s: Speed = 2.8
    thresholds_mpa: Thresholds = [2.0, 5.0, 8.0]
    positive: bool = True
    stack: bool = False
    catalogue: str | None = None
