"""What every form has: a file to pick or upload, fields, a button, and a result that is never stale."""

import base64
import html
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path, PureWindowsPath
from typing import Any

import ipywidgets as widgets

from genfolio import _running
from genfolio._errors import InfeasibleError, InputError, SolverError
from genfolio.report._content import Content, Picture, Table
from genfolio.report._page import grid
from genfolio.report._write import PAGE, WORKBOOK, save
from genfolio.show._widgets import ProgressBar, paragraph

_NO_EXAMPLE = "Choose a bundled case…"
_TYPES = {
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".npz": "application/octet-stream",
}


class Form(widgets.VBox):
    """A subclass has `load(paths)`, which reads what was picked, and `answer()`, which fills the result."""

    def __init__(self, *, hint: str, button: str, examples: Iterable[str] = ()) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="genfolio-")
        self.path = widgets.Text(placeholder=hint, continuous_update=False, layout={"width": "380px"})
        self.example = widgets.Dropdown(options=[_NO_EXAMPLE, *examples], layout={"width": "220px"})
        self.opened = widgets.HTML()
        self.upload = widgets.FileUpload(multiple=True, description="Upload")
        self.fields, self.result, self.progress = widgets.VBox(), widgets.VBox(), ProgressBar()
        self.button = widgets.Button(description=button, button_style="primary", layout={"width": "auto"})
        self.message = widgets.HTML(layout={"max_width": "900px"})
        rows = [
            widgets.HBox([*[self.example] * (len(self.example.options) > 1), self.path, self.upload]),
            self.opened,
            self.fields,
            widgets.HBox([self.button, self.progress]),
        ]
        super().__init__([*rows, self.message, self.result])
        self.add_class("genfolio-form")
        self.path.observe(self._typed, "value")
        self.example.observe(self._chosen, "value")
        self.upload.observe(self._uploaded, "value")
        self.button.on_click(lambda _: self._attempt(self.answer))

    def __repr__(self) -> str:
        return "The form appears here when you run this notebook in JupyterLab."

    def load(self, paths: list[Path]) -> None:
        raise NotImplementedError

    def answer(self) -> None:
        raise NotImplementedError

    def watch(self, control: widgets.Widget) -> widgets.Widget:
        """An edit withdraws the result, which no longer answers what the form says."""
        control.observe(lambda _: self._clear(), "value")
        return control

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._scratch.name))

    def present(self, content: Content, *others: Path) -> None:
        """The head of a report, and links that download the whole of it and any other files."""
        folder, answer = self.new_folder(), content.answer
        self.progress("Writing the report", 0.0)
        save(content, folder)
        self.message.value = paragraph("\n".join(filter(None, [content.illustration, *answer.advice])))
        links = " · ".join(map(_download, [folder / PAGE, folder / WORKBOOK, *others]))
        self.result.children = [
            widgets.HTML(f"Download: {links}"),
            *map(shown, [*answer.decision[:1], *answer.figures[:1]]),
            sentences(answer.cautions),
        ]

    def name_source(self, how: str, paths: list[Path]) -> None:
        self.opened.value = paragraph(f"{how}: {', '.join(path.name for path in paths)}")

    def _chosen(self, _event: object) -> None:
        if (name := self.example.value) != _NO_EXAMPLE:
            self.path.value = ""
            self._pick("Bundled case", [Path(name)])

    def _typed(self, _event: object) -> None:
        if name := self.path.value.strip().strip('"'):
            self.example.value = _NO_EXAMPLE
            self._pick("Opened", [Path(name).expanduser()])

    def _uploaded(self, _event: object) -> None:
        uploads, folder = self.upload.value, self.new_folder()
        if not uploads:
            return
        paths = [folder / PureWindowsPath(upload["name"]).name for upload in uploads]
        for path, upload in zip(paths, uploads, strict=True):
            path.write_bytes(upload["content"])
        self.path.value, self.example.value = "", _NO_EXAMPLE
        self.upload.value = ()  # so that the same file, once mended, can be sent again
        self._pick("Uploaded", paths)

    def _pick(self, how: str, paths: list[Path]) -> None:
        self.name_source(how, paths)
        self._attempt(lambda: self.load(paths))

    def _attempt(self, action: Callable[[], Any]) -> None:
        """Any other exception passes through, so that a broken form fails its test."""
        self._clear()
        try:
            with _running.listening(self.progress):
                action()
        except KeyboardInterrupt:
            self.message.value = paragraph("The work was interrupted.")
        except (InfeasibleError, InputError, SolverError) as refusal:
            self.message.value = paragraph(str(refusal))
        except Exception:
            self.message.value = paragraph("This failed unexpectedly; JupyterLab's log has the cause.")
            raise
        finally:
            self.progress("", 0)

    def _clear(self) -> None:
        self.message.value, self.result.children = "", []


def shown(item: Table | Picture) -> widgets.Widget:
    if isinstance(item, Picture):
        size = {"width": f"{item.figure.bbox.width:.0f}px", "max_width": "100%"}
        return widgets.Image(value=item.png, format="png", layout=size)
    return widgets.HTML(f'<div class="jp-RenderedHTMLCommon">{grid(item)}</div>')


def sentences(said: Iterable[str]) -> widgets.Widget:
    return widgets.HTML(paragraph("\n".join(f"• {one}" for one in said)), layout={"max_width": "900px"})


def only(paths: list[Path]) -> Path:
    if len(paths) > 1:
        raise InputError(f"{len(paths)} files were sent, and this form takes one at a time.")
    return paths[0]


def _download(path: Path) -> str:
    """The link holds the file, so it also works when the server is another machine."""
    name, content = html.escape(path.name), base64.b64encode(path.read_bytes()).decode()
    link = f'download="{name}" href="data:{_TYPES[path.suffix]};base64,{content}"'
    return f'<a {link} style="text-decoration:underline">{name}</a>'
