import pytest
from matplotlib.figure import Figure


@pytest.fixture
def no_drawing(monkeypatch):
    """Rendering the figures would take much of the time."""
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
