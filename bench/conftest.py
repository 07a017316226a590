"""Ratios and other figures are saved with each benchmark, and printed under the timings."""

import time

import pytest
from threadpoolctl import threadpool_limits

_FIGURES = {}


@pytest.fixture(autouse=True)
def figures(benchmark, request):
    yield benchmark.extra_info
    _FIGURES[request.node.name] = benchmark.extra_info


@pytest.fixture
def one_core():
    with threadpool_limits(1):
        yield


@pytest.fixture
def best(benchmark):
    """Benchmark a function, and give its shortest time."""

    def measure(function, rounds=7):
        benchmark.pedantic(function, rounds=rounds, warmup_rounds=rounds > 1)
        return benchmark.stats.stats.min

    return measure


@pytest.fixture
def peer():
    """The shortest time of what a benchmark is compared with."""

    def measure(function, rounds=7):
        times = []
        for _ in range(rounds):
            start = time.perf_counter()
            function()
            times.append(time.perf_counter() - start)
        return min(times)

    return measure


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section("figures")
    for name, values in _FIGURES.items():
        terminalreporter.line(f"{name}: " + ", ".join(f"{k} {v:.4g}" for k, v in values.items()))
