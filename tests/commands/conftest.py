import shutil

import pytest
from support.projects import FORWARD, INVERT, MODEL, STATIONS, succeed


@pytest.fixture(scope="session")
def finished_project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    texts = {
        "model.csv": MODEL,
        "stations.csv": STATIONS,
        "forward.toml": FORWARD,
        "invert.toml": INVERT,
    }
    for name, text in texts.items():
        (folder / name).write_text(text)
    succeed("forward", folder / "forward.toml", output=folder / "truth")
    succeed("invert", folder / "invert.toml", output=folder / "result")
    return folder


@pytest.fixture
def project(finished_project, tmp_path):
    """A folder with forward.toml and invert.toml, and their results in truth/ and result/."""
    return shutil.copytree(finished_project, tmp_path / "my [first] projé")
