"""Media and sources that several tests use."""

import numpy as np

from ruptcore import LayeredModel

HALF_SPACE = LayeredModel([0], [6000], [3464], [2700])
CRUST = LayeredModel(
    top=[0, 1500, 4000, 26e3, 32e3],
    vp=[3800, 5500, 6200, 6800, 8000],
    vs=[1980, 3150, 3520, 3830, 4640],
    density=[2300, 2600, 2700, 2870, 3500],
    qp=[200, 600, 600, 600, 600],
    qs=[100, 300, 300, 300, 300],
)
TENSOR = 1e15 * np.array([1.1, -0.4, 0.6, 0.9, -0.8, 0.5])


def split(model, depths):
    """The same medium with more interfaces."""
    top = np.union1d(model.top, depths)
    layer = model.layer_index(top)
    columns = (model.vp, model.vs, model.density, model.qp, model.qs)
    return LayeredModel(top, *(column[layer] for column in columns))


def gaussian_rate(width, dt):
    """Samples of a Gaussian pulse centred six widths after time zero."""
    time = np.arange(0, 12 * width, dt)
    return np.exp(-0.5 * (time / width - 6) ** 2) / (width * np.sqrt(2 * np.pi))
