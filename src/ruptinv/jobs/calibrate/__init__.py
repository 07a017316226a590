"""The command `calibrate`."""

from ruptinv.jobs.command import Command, OwnTable

COMMAND = Command(
    name="calibrate",
    help=(
        "Rank velocity models and bands on aftershocks.\n\n"
        "It also writes the covariance of the errors, for an inversion to use. Results go to "
        "PROJECT-calibration, beside the project file, unless --output names another folder."
    ),
    job="ruptinv.jobs.calibrate.job:CalibrateJob",
    terminal="ruptinv.jobs.calibrate.terminal:ranking_lines",
    tables=(OwnTable(name="calibration", schema="ruptinv.jobs.calibrate.schema:Calibration"),),
    folder_suffix="calibration",
    needs_fault=True,
    saves_figures=False,
)
