"""The keys with which [egf], [site] and [moment_rate] name their records."""

from typing import Annotated

from pydantic import BeforeValidator

from ruptinv.project.schema.common import Names, Table, listed

Files = Annotated[list[str], BeforeValidator(listed)]


class Reading(Table):
    files: Files = []
    responses: Files = []
    stations: str | None = None
    scale: float = 1.0
    picks: str | None = None
    exclude: Names = []
