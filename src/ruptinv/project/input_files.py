"""Finding the files that a project names, and remembering which were read."""

from dataclasses import dataclass, field
from pathlib import Path

from ruptcore.internal.checks import InputError
from ruptinv.formats.ruptures import read_rupture, reader_of
from ruptinv.source.rupture_model import RuptureModel


@dataclass(frozen=True)
class InputFiles:
    """The files of one project.

    Attributes
    ----------
    project_file : Path
        The project file itself, for messages.
    folder : Path
        Where the names start from.
    used : list of Path
        Every file that has been read, apart from the project file.
    notes : list of str
        What the readers of those had to assume, each once.
    """

    project_file: Path
    folder: Path
    used: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def use(self, name: str) -> Path:
        """Return the path of an input, which must exist, and count it among those that are used."""
        path = self.folder / name
        if not path.is_file():
            path = self.folder / name.replace("\\", "/")  # as written on Windows
        if not path.is_file():
            raise InputError(
                f"{self.project_file}: there is no file {path}: correct the name, or give the "
                "folder that holds the data with --data"
            )
        self.used.append(path)
        return path

    def note(self, *notes: str) -> None:
        """Keep those of the notes that are not kept already."""
        self.notes.extend([note for note in notes if note not in self.notes])

    def rupture_model(self, name: str | None, surely: bool = False) -> RuptureModel | None:
        """Read a rupture model, if the file is in the format of another program.

        With `surely`, a file in any other format is an error; without, it gives None.
        """
        if not name:
            return None
        if not surely and (self.folder / name).is_dir():
            return None
        path = self.use(name)
        if not (reader_of(path) or surely):
            return None
        model = read_rupture(path)
        self.note(*model.notes)
        return model
