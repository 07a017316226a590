"""Built-in examples, which need no data."""

from importlib.resources import files
from pathlib import Path


def unpack(name: str, folder: Path) -> Path:
    """Copy an example's project file and tables, and return the former's path."""
    (project := folder / "project.toml").write_bytes(
        (files(__package__) / f"{name}.toml").read_bytes()
    )
    for table in files(__package__).iterdir():
        if table.name.startswith(f"{name}_") and table.name.endswith(".csv"):
            (folder / table.name.removeprefix(f"{name}_")).write_bytes(table.read_bytes())
    return project
