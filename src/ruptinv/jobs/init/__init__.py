"""The command `init`: from an event and its data to a project file."""

from ruptinv.jobs.init.job import run_init
from ruptinv.jobs.init.request import Request

__all__ = ["Request", "run_init"]
