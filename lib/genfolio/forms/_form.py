"""What every form has: a file to pick or upload, fields, a button, and a result that is never stale."""

import base64
import html
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import ipywidgets as widgets

from genfolio import _running
from genfolio._errors import InfeasibleError, InputError, SolverError
from genfolio.forms._picking import Folder, Upload
from genfolio.report._content import Content, Picture, Table
from genfolio.report._page import grid
from genfolio.report._write import PAGE, WORKBOOK, save
from genfolio.show._widgets import Live, ProgressBar, paragraph

_NO_EXAMPLE = "Choose a bundled or new case…"
_STALE = "⚠ This result is stale: an input has changed since. Press {} to bring it up to date."
_TYPES = {
    ".html": "text/html",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".npz": "application/octet-stream",
}


class Form(Live):
    """A subclass has `load(files)`, which reads what was picked, and `answer()`, which fills the result.

    files holds each path under the name by which the user knows it.
    """

    def __init__(self, *, hint: str, button: str, examples: Iterable[str] = ()) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="genfolio-")
        self.path = widgets.Text(placeholder=hint, continuous_update=False, layout={"width": "290px"})
        self.example = widgets.Dropdown(options=[_NO_EXAMPLE, *examples], layout={"width": "230px"})
        self.folder, self.upload = Folder(lambda path: self._pick("Opened", {path.name: path})), Upload()
        self.opened, self.stale, self.links = widgets.HTML(), widgets.HTML(), widgets.HTML()
        self.fields, self.result, self.progress = widgets.VBox(), widgets.VBox(), ProgressBar()
        self.button = widgets.Button(description=button, button_style="primary", layout={"width": "auto"})
        self.message, self.buttons = widgets.HTML(layout={"max_width": "900px"}), widgets.HBox([self.button])
        pickers = [*[self.example] * (len(self.example.options) > 1), self.folder, self.path, self.upload]
        rows = [widgets.Box(pickers, layout={"flex_flow": "row wrap"}), self.opened, self.fields]
        rows += [widgets.HBox([self.buttons, self.progress]), self.message, self.links, self.stale]
        super().__init__([*rows, self.result])
        self.add_class("genfolio-form")
        self.path.observe(self._typed, "value")
        self.example.observe(self._chosen, "value")
        self.upload.on_msg(self._uploaded)
        self.button.on_click(lambda _: self._attempt(self.answer))

    def __repr__(self) -> str:
        return "The form appears here when you run this notebook in JupyterLab."

    def load(self, files: dict[str, Path]) -> None:
        raise NotImplementedError

    def answer(self) -> None:
        raise NotImplementedError

    def watch(self, control: widgets.Widget) -> widgets.Widget:
        control.observe(self.mark_stale, "value")
        return control

    def mark_stale(self, _event: object = None) -> None:
        """The result stays for comparison, but it can no longer be downloaded."""
        self.links.value = ""
        if self.result.children:
            self.stale.value = paragraph(_STALE.format(self.button.description))
            self.result.add_class("genfolio-stale")

    def new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self._scratch.name))

    def show_result(self, *parts: widgets.Widget) -> None:
        self.stale.value, self.result.children = "", parts
        self.result.remove_class("genfolio-stale")

    def offer(self, *paths: Path) -> None:
        self.links.value = f"Download: {' · '.join(map(_download, paths))}"

    def present(self, content: Content, used: str, *others: Path, case: Any = None) -> None:
        """The head of a report, and links that download the whole of it and any other files."""
        folder, answer = self.new_folder(), content.answer
        self.progress("Writing the report", 0.0)
        models = save(content, folder, case)
        self.offer(folder / PAGE, folder / WORKBOOK, *models.values(), *others)
        advice = paragraph("\n".join(filter(None, [used, content.illustration, *answer.advice])))
        self.show_result(
            widgets.HTML(advice, layout={"max_width": "900px"}),
            *map(shown, [*answer.decision[:1], *answer.figures[:1]]),
            sentences(answer.cautions),
        )

    def take_in(self, how: str, files: dict[str, Path]) -> None:
        self.load(files)
        self.opened.value = paragraph(f"{how}: {', '.join(files)}")
        self.path.value = ""  # so that the same path can be opened again

    def _chosen(self, change: Any) -> None:
        if change.new != _NO_EXAMPLE:
            self.example.value = _NO_EXAMPLE
            self._pick("Opened", {change.new: Path(change.new)})

    def _typed(self, _event: object) -> None:
        if name := self.path.value.strip().strip('"'):
            self._pick("Opened", {Path(name).name: Path(name)})

    def _uploaded(self, _widget: object, message: Any, pieces: list[Any]) -> None:
        def receive() -> None:
            if files := self.upload.receive(message, pieces, self.new_folder):
                self.take_in("Uploaded", files)

        self._attempt(receive, is_last=message["step"] != "piece")

    def _pick(self, how: str, files: dict[str, Path]) -> None:
        self._attempt(lambda: self.take_in(how, files))

    def _attempt(self, action: Callable[[], Any], *, is_last: bool = True) -> None:
        """A slip leaves the form as it was. Any other exception passes through, and fails its test."""
        self.message.value = ""
        try:
            with _running.listening(self.progress):
                action()
        except KeyboardInterrupt:
            self.message.value = paragraph("The work was interrupted.")
        except (InfeasibleError, InputError, SolverError) as refusal:
            self.message.value = paragraph(f"⚠ {refusal}")
        except Exception:
            self.message.value = paragraph("This failed unexpectedly; JupyterLab's log has the cause.")
            raise
        finally:
            if is_last:
                self.progress("", 0)


def shown(item: Table | Picture) -> widgets.Widget:
    if isinstance(item, Picture):
        size = {"width": f"{item.figure.bbox.width:.0f}px", "max_width": "100%"}
        return widgets.Image(value=item.png, format="png", layout=size)
    return widgets.HTML(f'<div class="jp-RenderedHTMLCommon">{grid(item)}</div>')


def sentences(said: Iterable[str]) -> widgets.Widget:
    return widgets.HTML(paragraph("\n".join(f"• {one}" for one in said)), layout={"max_width": "900px"})


def only(files: dict[str, Path]) -> Path:
    if len(files) > 1:
        raise InputError(f"{len(files)} files were sent, and this form takes one at a time.")
    return next(iter(files.values()))


def _download(path: Path) -> str:
    """The link holds the file, so it also works when the server is another machine."""
    name, content = html.escape(path.name), base64.b64encode(path.read_bytes()).decode()
    link = f'download="{name}" href="data:{_TYPES[path.suffix]};base64,{content}"'
    return f'<a {link} style="text-decoration:underline">{name}</a>'
