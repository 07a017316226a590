"""Bad input to the engine, and stopping it."""

import signal
import subprocess
import sys

import numpy as np
import pytest
from support.models import CRUST, TENSOR

import ruptcore

LAYERS = {"top": [0, 2e3], "vp": [5e3, 8e3], "vs": [3e3, 4.5e3], "density": [2500, 3200]}
CALL = {"depths": [5e3], "distances": [1e4], "dt": 0.5, "npts": 32}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vs": [3e3, 9e3]}, "layer 2.*swapped"),
        ({"top": [0, 0]}, "layer 2.*not below"),
        ({"top": [100, 2e3]}, "must start at 0"),
        ({"top": [0, 30]}, "in km"),
        ({"vp": [5, 8], "vs": [3, 4.5]}, "km/s"),
        ({"density": [2.5, 3.2]}, "g/cm"),
        ({"vs": [0, 4.5e3]}, "solid"),
        ({"vp": [5e3, np.nan]}, r"vp\[1\] is nan"),
        ({"qs": [0, 100]}, "Q of 4 or more"),
        ({"vs": [3e3]}, "one value a layer"),
    ],
)
def test_bad_models(change, message):
    with pytest.raises(ruptcore.InputError, match=message):
        ruptcore.LayeredModel(**LAYERS | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"distances": [0, 1e3], "receiver_depth": 5e3}, "lies on the receiver"),
        ({"depths": [-1]}, "zero or more"),
        ({"depths": []}, "non-empty"),
        ({"distances": [np.inf]}, "finite"),
        ({"dt": 0}, "above zero"),
        ({"npts": 10.5}, "whole number"),
        ({"max_frequency": 1.1}, "Nyquist"),
        ({"tolerance": 1e-12}, "choose from"),
        ({"threads": 0}, "one or more"),
        ({"depths": np.arange(1, 1e4), "distances": np.arange(1e5), "npts": 4096}, "GB of memory"),
    ],
)
def test_bad_calls(change, message):
    with pytest.raises(ruptcore.InputError, match=message):
        ruptcore.greens_functions(CRUST, **CALL | change)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TENSOR[:5], [0], [2.0]), "give six"),
        ((TENSOR, [0, 10], [2.0]), "one a distance"),
        ((TENSOR, [0], [1.0, 1.0, 1.0]), "area of 1.5"),
    ],
)
def test_bad_sources(arguments, message):
    with pytest.raises(ruptcore.InputError, match=message):
        ruptcore.greens_functions(CRUST, **CALL).displacement(*arguments)


def test_an_unknown_instruction_set(monkeypatch):
    monkeypatch.setenv("RUPTCORE_INSTRUCTION_SET", "mmx")
    with pytest.raises(ruptcore.InputError, match="baseline"):
        ruptcore.greens_functions(CRUST, **CALL)


HOURS_OF_WORK = """
import numpy as np, ruptcore
vs = np.linspace(100, 4000, 200)
model = ruptcore.LayeredModel(100 * np.arange(200), 2 * vs, vs, 2000 + 0 * vs)
greens = ruptcore.greens_functions
try:
    greens(model, [19e3], [1e5], 0.02, 20000, progress=lambda _: print("running", flush=True))
except KeyboardInterrupt:
    print("stopped", greens(model, [1e3], [1e3], 4.0, 8).npts)
"""


def test_ctrl_c_stops_a_long_call_and_leaves_the_engine_usable():
    with subprocess.Popen(
        [sys.executable, "-c", HOURS_OF_WORK],
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            assert child.stdout.readline() == "running\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0].endswith("stopped 8\n")
        finally:
            child.kill()
