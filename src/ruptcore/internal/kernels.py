"""The choice between the builds of the compiled kernels."""

import os
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from ruptcore.internal.checks import InputError

VARIABLE = "RUPTCORE_INSTRUCTION_SET"
_PACKAGE = "ruptcore._kernels"


@cache
def available() -> tuple[str, ...]:
    """List the builds that this machine can run, fastest first."""
    if import_module(f"{_PACKAGE}.cpu").has_avx2() and find_spec(f"{_PACKAGE}.avx2"):
        return ("avx2", "baseline")
    return ("baseline",)


def instruction_set() -> str:
    """Name the build of the compiled kernels that is in use.

    It is the fastest that the processor can run, unless the environment variable
    ``RUPTCORE_INSTRUCTION_SET`` names another.

    Returns
    -------
    str
        Either ``"avx2"`` or ``"baseline"``.
    """
    name = os.environ.get(VARIABLE) or available()[0]
    if name not in available():
        raise InputError(
            f"{VARIABLE} is {name!r}, which this machine cannot run: "
            f"unset it or choose from {', '.join(available())}"
        )
    return name


def kernels() -> ModuleType:
    """Return the compiled module for the instruction set in use."""
    return import_module(f"{_PACKAGE}.{instruction_set()}")
