"""Two ways to give a form a file: from the browser, or from the folder in which JupyterLab runs."""

import re
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets

from genfolio import _running, _tables
from genfolio._errors import InputError
from genfolio._tables.container import TABLE_SUFFIXES
from genfolio.files._grid.cells import MAX_FILE_BYTES

_COPY_NUMBER = re.compile(r" ?\(\d+\)(?=(\.\w+)+$)")  # what a browser adds when it saves a name again


def original_name(name: str) -> str:
    return _COPY_NUMBER.sub("", name)


class Upload(anywidget.AnyWidget):
    """A button that sends files in pieces. `receive` puts them together."""

    _esm = Path(__file__).with_name("upload.js").read_text(encoding="utf-8")
    limit = traitlets.Int(MAX_FILE_BYTES).tag(sync=True)

    def receive(self, message: Any, pieces: list[Any], new_folder: Callable[[], Path]) -> dict[str, Path]:
        """Each file by the name that it was sent with, once the last piece is here; until then, none."""
        if message["step"] == "start":
            self._sizes = {PureWindowsPath(file["name"]).name: file["size"] for file in message["files"]}
            folder, originals = new_folder(), list(map(original_name, self._sizes))
            self._paths = [
                folder / (original if originals.count(original) == 1 else name)
                for name, original in zip(self._sizes, originals, strict=True)
            ]
            for (name, size), path in zip(self._sizes.items(), self._paths, strict=True):
                if size > self.limit:
                    raise InputError(
                        f"{name} has {size / 1e6:,.0f} MB, and the limit is {self.limit / 1e6:,.0f} MB. "
                        "Keep only the rows and columns that you need, or split it by year."
                    )
                path.touch()
            return {}
        if message["step"] == "piece":
            with self._paths[message["number"]].open("ab") as file:
                file.write(pieces[0])
            here = sum(path.stat().st_size for path in self._paths)
            _running.announce("Uploading", here / sum(self._sizes.values()))
            return {}
        for (name, size), path in zip(self._sizes.items(), self._paths, strict=True):
            if path.stat().st_size != size:
                raise InputError(f"Only a part of {name} arrived. Upload it again.")
        return dict(zip(self._sizes, self._paths, strict=True))


class Folder(widgets.Dropdown):
    """A list of a folder's files and cases. Choosing any other folder lists that one."""

    def __init__(self, chosen: Callable[[Path], None]) -> None:
        super().__init__(layout={"width": "250px"})
        self._chosen = chosen
        self._list(Path.cwd())
        self.observe(self._choose, "value")

    def _list(self, folder: Path) -> None:
        try:
            items = [item for item in sorted(folder.iterdir()) if not item.name.startswith((".", "~"))]
        except OSError:
            items = []
        self.options = [
            (f"Choose a file in {folder.name or folder}…", None),
            ("(list this folder again)", folder),
            ("(the folder above)", folder.parent),
            *((item.name, item) for item in items if item.suffix.lower() in TABLE_SUFFIXES),
            *((f"{item.name}/", item) for item in items if item.is_dir()),
        ]
        self.index = 0

    def _choose(self, change: Any) -> None:
        if (path := change.new) is None:
            return
        if path.is_dir() and (self.index <= 2 or not _tables.holds_a_case(path)):
            self._list(path)
        else:
            self.index = 0
            self._chosen(path)
