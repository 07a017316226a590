"""The command `init`: from an event and a folder of records to a project file."""

from ruptinv.jobs.init.draft import Request
from ruptinv.jobs.init.job import run_init

__all__ = ["Request", "run_init"]
