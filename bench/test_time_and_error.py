"""Time against error. It draws .benchmarks/time-error.svg, of which docs/ holds a copy."""

from functools import partial

from matplotlib.figure import Figure
from workloads import WORKLOADS

from ruptinv.report.style import house_style

TOLERANCES = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]


def test_time_against_error(best, peer, figures, pytestconfig):
    best(partial(WORKLOADS["landers"].run, tolerance=1e-5), 3)
    with house_style():
        figure = Figure((6.5, 3.8), layout="constrained")
        axes = figure.add_subplot(xscale="log", yscale="log")
        for name, work in WORKLOADS.items():
            errors = work.errors(*TOLERANCES)
            assert all(
                error < tolerance for error, tolerance in zip(errors, TOLERANCES, strict=True)
            )
            times = [peer(partial(work.run, tolerance=tolerance), 3) for tolerance in TOLERANCES]
            (line,) = axes.plot(errors, times, "o-", markersize=4, label=name)
            axes.plot(errors[2], times[2], "o", mfc="none", markersize=10, color=line.get_color())
            figures[f"{name}_cost_of_1e-5"] = times[4] / times[2]
        axes.xaxis.set_major_formatter(lambda x, _: f"{x:.0e}")
        axes.yaxis.set_major_formatter(lambda y, _: f"{y:g}")
        axes.set(xlabel="Relative error of the worst seismogram", ylabel="Seconds on one core")
        axes.set_title("Tolerances from 1e-6 to 0.1; the default is ringed")
        axes.grid(alpha=0.25)
        figure.legend(loc="outside right center")
        (folder := pytestconfig.rootpath / ".benchmarks").mkdir(exist_ok=True)
        figure.savefig(
            folder / "time-error.svg", metadata=dict.fromkeys(["Date", "Creator", "Type"])
        )
