"""Controls wired to a plain function that returns a figure."""

import base64
import html
import re
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets
from IPython.display import display
from matplotlib.figure import Figure

from genfolio._errors import InfeasibleError, InputError, SolverError
from genfolio.show._canvas import png

View = Callable[..., Figure | tuple[Figure, str]]

_LABEL = {"description_width": "190px"}
_NOTE = {"border_left": "3px solid #D55E00", "padding": "2px 8px"}
_KEPT = "The figure still shows the last setting that had an answer."
_STALE = "The figure is stale: it shows the earlier setting. Press {} to bring it up to date."
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
# A saved notebook has no widget behind its output. The hint then shows, in place of JupyterLab's error.
_STYLE = """<style>
.jp-OutputArea:has(.genfolio-live) .jp-OutputArea-child:has(.genfolio-hint),
.jp-OutputArea:has(.genfolio-hint) .jp-OutputArea-output.jupyter-widgets:not(:has(*)) { display: none; }
.genfolio-stale { opacity: 0.4; }
</style>"""


def slider(
    label: str, low: float, high: float, value: float, *, step: float, form: str | None = None
) -> widgets.Widget:
    """A slider that acts on release; of whole numbers if all are given as int. form is like ".0%"."""
    whole = all(isinstance(number, int) for number in (low, high, value, step))
    return (widgets.IntSlider if whole else widgets.FloatSlider)(
        description=label,
        min=min(low, value),  # a case's own value is never clipped to the slider
        max=max(high, value),
        value=value,
        step=step,
        readout_format=form or (",d" if whole else ".2f"),
        continuous_update=False,
        style=_LABEL,
        layout={"width": "420px"},
    )


def choice(label: str, options: Iterable[Any], value: Any = None) -> widgets.Widget:
    """A drop-down list that starts at value, or else at its first option."""
    items = list(options)
    return widgets.Dropdown(
        description=label,
        options=items,
        index=0 if value is None else items.index(value),
        style=_LABEL,
        layout={"width": "420px"},
    )


def text(label: str, value: str = "") -> widgets.Widget:
    """A line of text that acts on Enter."""
    return widgets.Text(
        description=label, value=value, continuous_update=False, style=_LABEL, layout={"width": "844px"}
    )


def explore(view: View, /, *, button: str | None = None, **controls: widgets.Widget) -> widgets.Widget:
    """Controls above the figure that view(**their values) returns, alone or with a sentence.

    A setting that is invalid or infeasible keeps the last figure, and its message appears beside the control
    that was moved. For slow work, name a button: view then runs when it is pressed, and also gets progress=,
    to call with a stage and a share done.
    """
    return _Explorer(view, controls, button)


class ProgressBar(widgets.HBox):
    """A bar that long work reports to: pass it as progress=."""

    def __init__(self) -> None:
        self._bar, self._stage = widgets.FloatProgress(max=1), widgets.Label()
        self._stage.add_class("mathjax_ignore")
        super().__init__([self._bar, self._stage])

    def __call__(self, stage: str, done: float) -> None:
        self._bar.value, self._stage.value = done, stage


class Live(widgets.VBox):
    """Widgets that leave a hint in their place wherever no kernel runs them. The hint is their repr."""

    def _still(self) -> dict[str, str]:
        return {}

    def _ipython_display_(self) -> None:
        self.add_class("genfolio-live")
        hint = f'{_STYLE}<p class="genfolio-hint"><em>{self!r}</em></p>'
        display({"text/html": hint, "text/plain": repr(self)}, raw=True)
        display(self._repr_mimebundle_() | self._still(), raw=True)


class _Explorer(Live):
    def __init__(self, view: View, controls: dict[str, widgets.Widget], button: str | None) -> None:
        self.view, self.controls = view, controls
        self.picture = widgets.Image(format="png", layout={"max_width": "100%", "object_fit": "contain"})
        self.message = widgets.HTML(layout={"min_height": "3.5em", "max_width": "850px"})
        self.progress = None if button is None else ProgressBar()
        self.notes = {
            control: widgets.HTML(layout={"width": control.layout.width, **_NOTE})
            for control in controls.values()
        }
        self._last_moved, self._sentence, self._button = next(iter(self.notes), None), "", button
        self.boxes = {control: self._box(control) for control in self.notes if hasattr(control, "readout")}
        for control in self.notes:
            control.observe(self._note_move, "value")
            if self.progress is None:
                control.observe(self.redraw, "value")
        with_notes = [
            widgets.VBox([widgets.HBox([control, *filter(None, [self.boxes.get(control)])]), note])
            for control, note in self.notes.items()
        ]
        rows = [widgets.Box(with_notes, layout={"flex_flow": "row wrap"})]
        if self.progress is not None:
            start = widgets.Button(description=button, button_style="primary", layout={"width": "auto"})
            start.on_click(self.redraw)
            rows.append(widgets.HBox([start, self.progress]))
        super().__init__([*rows, widgets.Box([self.picture]), self.message])
        self.add_class("genfolio-explorer")
        self.redraw()

    def __repr__(self) -> str:
        return "The controls appear here when you run this notebook in JupyterLab."

    def _still(self) -> dict[str, str]:
        return {"image/png": base64.b64encode(self.picture.value).decode(), "text/plain": self._title}

    def _box(self, slider: widgets.Widget) -> widgets.Widget:
        """In place of the slider's own box, which reads 80% as 80 and 1,000 as 1."""
        box = widgets.Text(continuous_update=False, layout={"width": "80px"})
        slider.readout, slider.layout.width = False, "336px"

        def written(value: float) -> str:
            return format(value, slider.readout_format)

        def write(_event: object = None) -> None:
            box.value = written(slider.value)

        def read(change: Any) -> None:
            if change.new == written(slider.value):
                return
            fits = [
                one for one in _meanings(change.new, slider) if slider.min <= round(one, 12) <= slider.max
            ]
            if fits:
                slider.value = fits[0]
            else:
                self._last_moved = slider
                self._note(
                    f"{change.new!r} is not a value from {written(slider.min)} to {written(slider.max)}."
                )
            write()

        write()
        slider.observe(write, "value")
        box.observe(read, "value")
        return box

    def redraw(self, _event: object = None) -> None:
        """Any other exception passes through, so that a broken view fails its cell and its test."""
        values = {name: control.value for name, control in self.controls.items()}
        if self.progress is not None:
            values["progress"] = self.progress
        refusal = "This setting failed unexpectedly. JupyterLab's log has the cause."
        try:
            with warnings.catch_warnings(record=True) as cautions:
                result = self.view(**values)
                figure, said = result if isinstance(result, tuple) else (result, "")
                self.picture.value, self._title = png(figure), repr(figure)
            self.picture.layout.height = f"{figure.bbox.height:.0f}px"
            self._sentence = " ".join([said, *dict.fromkeys(str(caution.message) for caution in cautions)])
            refusal = ""
        except (InfeasibleError, InputError, SolverError) as error:
            if not self.picture.value:
                raise  # the starting values must work
            refusal = str(error)
        finally:
            self._explain(refusal)
            if self.progress is not None:
                self.progress("", 0)

    def _note_move(self, change: Any) -> None:
        self._last_moved = change.owner
        if self._button:
            self._note("")
            self.picture.add_class("genfolio-stale")
            self.message.value = paragraph(_STALE.format(self._button))

    def _explain(self, refusal: str) -> None:
        self._note(refusal and f"{refusal} {_KEPT}")
        (self.picture.add_class if refusal else self.picture.remove_class)("genfolio-stale")
        self.message.value = paragraph(f"{_KEPT} {self._sentence}" if refusal else self._sentence)

    def _note(self, sentence: str) -> None:
        for control, note in self.notes.items():
            is_shown = bool(sentence) and control is self._last_moved
            note.value = paragraph(sentence) if is_shown else ""
            note.layout.display = None if is_shown else "none"


def _meanings(typed: str, slider: widgets.Widget) -> list[float]:
    """What was typed may mean, the likeliest first: in a box of percentages, 0.8 and 80 are both 80%."""
    digits = "".join(typed.split()).replace("−", "-").removesuffix("%")
    is_grouped = "," in slider.readout_format and _THOUSANDS.fullmatch(digits)
    try:
        value = float(digits.replace(",", "" if is_grouped else "."))
    except ValueError:
        return []
    if "%" in typed:
        return [value / 100]
    return [value, value / 100] if "%" in slider.readout_format else [value]


def paragraph(sentence: str) -> str:
    """Plain text as HTML that neither the browser nor MathJax interprets."""
    style = "line-height:1.4;white-space:pre-wrap"
    return f'<div class="tex2jax_ignore mathjax_ignore" style="{style}">{html.escape(sentence)}</div>'
