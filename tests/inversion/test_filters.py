import numpy as np
import pytest
from scipy import signal

from ruptinv.data.filters import butterworth, butterworth_decay, chirp_transform


@pytest.mark.parametrize("dt", [None, 0.2])
@pytest.mark.parametrize("order", [1, 4, 7])
@pytest.mark.parametrize("band", [(0, 0.5), (0.02, 1.5), (0.4, 0.5)])
def test_butterworth_is_scipys(band, order, dt):
    kind, edges = ("bandpass", np.array(band)) if band[0] else ("lowpass", band[1])
    frequency = np.linspace(0, 2.49, 200)
    if dt:
        design = signal.butter(order, edges, kind, fs=1 / dt, output="zpk")
        gain = signal.freqz_zpk(*design, frequency, fs=1 / dt)[1]
        decay = -dt / np.log(max(np.abs(design[1]).max(), 0.1))
    else:
        design = signal.butter(order, 2 * np.pi * edges, kind, analog=True, output="zpk")
        gain, decay = signal.freqs_zpk(*design, 2 * np.pi * frequency)[1], -1 / design[1].real.max()
    assert butterworth(frequency, band, order, dt) == pytest.approx(gain, abs=1e-10)
    assert butterworth_decay(band, order, dt) == pytest.approx(decay)


@pytest.mark.parametrize(("size", "count"), [(1, 3), (500, 40), (30, 90)])
def test_the_chirp_transform_is_the_fourier_sum(size, count):
    values = np.random.default_rng(0).normal(size=size)
    sums = np.exp(-2j * np.pi * 0.0037 * np.outer(np.arange(count), np.arange(size))) @ values
    assert chirp_transform(values, 0.0037, count) == pytest.approx(sums, abs=1e-9)
