"""Build the Cython kernels once per instruction set. Everything else is in pyproject.toml.

RUPTCORE_BOUNDS_CHECK=1 builds them with bounds checks, for debugging.
"""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("src/ruptcore/_kernels")
BOUNDS_CHECK = os.environ.get("RUPTCORE_BOUNDS_CHECK") == "1"
# The small vector functions must all be inlined, or their arguments travel through memory.
FLAGS = [
    "-std=c++17",
    "-O3",
    "-g0",
    "-fno-math-errno",
    "-fno-strict-aliasing",
    "-ffp-contract=fast",
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",
]


def extension(name: str, *flags: str) -> Extension:
    return Extension(
        f"ruptcore._kernels.{name}",
        [str(KERNELS / f"{name}.pyx")],
        include_dirs=[str(KERNELS)],
        depends=[str(header) for header in KERNELS.glob("*.hpp")],
        language="c++",
        extra_compile_args=[*FLAGS, *flags],
    )


extensions = [extension("cpu"), extension("baseline")]
if sysconfig.get_platform().endswith(("x86_64", "amd64")):
    extensions.append(extension("avx2", "-mavx2", "-mfma"))

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if BOUNDS_CHECK else "build/cython",
        include_path=["src"],
        compiler_directives={
            "language_level": 3,
            "boundscheck": BOUNDS_CHECK,
            "initializedcheck": BOUNDS_CHECK,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": min(len(extensions), os.cpu_count() or 1)}},
)
