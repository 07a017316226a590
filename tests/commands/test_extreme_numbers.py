"""A huge, tiny or very long number ends in one message or a sound result."""

import json
import random

import numpy as np
import pytest
from support import extremes
from support.projects import INVERT, refused, run, succeed

import ruptcore
import ruptinv as ri
from ruptinv.project import limits
from ruptinv.project.reading import read_settings

KEYS = extremes.numeric_keys()
SIZES = [1e300, 1e30, 1e9, 1e-9, 1e-30, 1e-300, -1e300]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extremes")
    extremes.write_inputs(folder)
    return folder


def written(folder, text):
    (folder / "p.toml").write_text(text)
    return folder / "p.toml"


def reading_error(folder, text):
    with pytest.raises(ruptcore.InputError) as caught:
        read_settings(written(folder, text), extremes.SCHEMA)
    message = str(caught.value).removeprefix(str(folder))
    assert len(message) < 200
    return message


@pytest.mark.parametrize("digits", ["9" * 5000, "-" + "9" * 400, "0x" + "f" * 5000], ids=len)
def test_a_very_long_whole_number_is_refused_in_every_key(tmp_path, digits):
    for key in KEYS:
        text = extremes.project_with(key, 123454321)[1].replace("123454321", digits)
        assert "digits: give a smaller number" in reading_error(tmp_path, text), key


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("smoothing = 0.1", "smoothing = 1e300", "[inversion]: smoothing is 1e+300, too large"),
        ("window_s", "scale = 1e-300\nwindow_s", "[[waveforms]] 1: scale is 1e-300, too small"),
        ("window_s", "scale = 1e-999\nwindow_s", "scale is 0"),
        ("window_s", "corners = " + "9" * 5000 + "\nwindow_s", "'corners =', goes on with"),
        ("window_s", "weights = { A.BXN = 1e300 }\nwindow_s", "weights is 1e+300"),
        ("strike_deg = 140", "strike_deg = 1e300", "[[fault.segment]] 1: strike_deg is"),
    ],
    ids=lambda text: text[:20],
)
def test_the_message_names_the_key(folder, old, new, message):
    assert message in refused(folder, "invert", written(folder, INVERT.replace(old, new)))


def test_every_limit_is_of_a_key():
    for name in limits._LIMITS:
        assert any(f".{key}".endswith(f".{name}") for key in KEYS), name


@pytest.mark.parametrize(
    ("key", "number"),
    [
        ("inversion.smoothing", 1e-300),
        ("inversion.smoothing", 1e4),  # the true slip is uniform
        ("waveforms.weight", 1e30),
        ("waveforms.weight", 1e-30),
        ("rupture_time.max_step_s", 1e300),
        ("uncertainty.seed", 2**128),
    ],
)
def test_an_extreme_number_that_means_something_still_works(folder, key, number):
    summary = succeed(
        "invert", written(folder, extremes.project_with(key, number)[1]), output=folder / "sound"
    )
    assert summary["mean_slip_m"] == pytest.approx(0.5, rel=0.01)


def drawn_cases(count):
    draws = random.Random(0)
    keys = [key for key in sorted(KEYS) if not key.startswith(("egf", "moment_rate"))]
    return [
        (key, draws.choice(SIZES if float in KEYS[key] else [10**18, 10**100]))
        for key in draws.sample(keys, count)
    ]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(("key", "number"), drawn_cases(30), ids=lambda case: str(case)[:40])
def test_a_random_key_at_an_extreme(folder, tmp_path, key, number):
    command, text = extremes.project_with(key, number)
    result = run(*command.split(), written(folder, text), "--output", tmp_path / "out")
    if result.exit_code:
        (message,) = result.stderr.replace(str(folder), "").splitlines()
        assert message.startswith("Error: ")
        assert len(message) < 400
    elif command != "greens build":
        text = (tmp_path / "out/summary.json").read_text()
        assert json.loads(text, parse_constant=pytest.fail)["files"]


@pytest.mark.parametrize(
    "make",
    [
        lambda: ri.Regularisation(smoothing=1e300),
        lambda: ri.Regularisation(surface_weight=1e12),
        lambda: ri.Regularisation(damping=10**5000),
        lambda: ri.RuptureTime(smoothing=1e300),
        lambda: ri.FrequencyDomain(slip_std=1e-300),
        lambda: ri.Bootstrap(replicates=10**5000),
        lambda: ri.Bootstrap(replicates=-(10**5000)),
        lambda: ri.Processing(band=(0, 10**5000), window=(0, 1)),
        lambda: ruptcore.Yoffe(1.0, 1e300),
        lambda: ruptcore.Sampled([1e-300], 1e300),
    ],
)
def test_python_arguments(make):
    with pytest.raises(ruptcore.InputError) as caught:
        make()
    assert len(str(caught.value)) < 200


def test_a_yoffe_function_with_next_to_no_smoothing_is_the_singular_one():
    time = np.linspace(0.1, 1.9, 10)
    singular = 2 / (np.pi * 2.0) * np.sqrt((2.0 - time) / time)
    assert ruptcore.Yoffe(2.0, 1e-300)(time) == pytest.approx(singular, rel=1e-2)
