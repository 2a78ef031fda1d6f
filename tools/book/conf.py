"""Sphinx's settings for `make site`: the README, the saved notebooks and the manual as one book."""

import json
import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

project = html_title = "genfolio"
root_doc = "README"
include_patterns = ["README.md", "notebooks/*.ipynb", "docs/*.md", "docs/*/*.md", "data/*/README.md"]
extensions = ["myst_nb", "sphinxcontrib.katex"]

myst_enable_extensions = ["dollarmath", "amsmath"]
myst_dmath_double_inline = True
myst_heading_anchors = 4
nb_execution_mode = "off"
nb_code_prompt_show, nb_code_prompt_hide = "Show the code", "Hide the code"
suppress_warnings = ["misc.highlighting_failure"]  # there is no lexer for CSV

html_theme = "sphinx_book_theme"
html_theme_options = {"home_page_in_toc": True, "use_download_button": True, "footer_content_items": []}
html_static_path = ["static"]
html_js_files = ["book.js"]
templates_path = ["templates"]

# KaTeX's script comes with its package, but its fonts do not. MathML needs none, so the book works offline.
html_math_renderer = "katex"
katex_options = 'output: "mathml", throwOnError: false, strict: false'
katex_css_path = "book.css"

_SOLUTION_PROMPTS = {"code_prompt_show": "Show the solution", "code_prompt_hide": "Hide the solution"}
_PARTS = {
    "Notebooks": ["docs/syllabus", "notebooks/*"],
    "Cases": ["docs/case-format", "docs/cases/*", "docs/files", "docs/forms", "docs/report"],
    "Models": ["docs/models/*"],
    "Reference": [
        "docs/library",
        "docs/reproduction",
        "docs/performance",
        "docs/contributing",
        "docs/writing-notebooks",
    ],
    "Bundled cases": ["data/*/README"],
}


def _add_contents(_app: Sphinx, name: str, source: list[str]) -> None:
    if name == root_doc:
        for caption, pages in _PARTS.items():
            options = ["```{toctree}", ":hidden:", ":glob:", f":caption: {caption}"]
            source[0] += "\n".join(["", *options, "", *pages, "```", ""])


def _label_cells(_app: Sphinx, name: str, source: list[str]) -> None:
    if name.startswith("notebooks/"):
        notebook = json.loads(source[0])
        for cell in notebook["cells"]:
            tags = cell["metadata"].get("tags", [])
            texts = (
                "".join(output.get("data", {}).get("text/plain", "")) for output in cell.get("outputs", [])
            )
            titles = [found[1] for text in texts if (found := re.fullmatch(r"<Figure: (.*)>", text))]
            options = cell["metadata"]["mystnb"] = {"image": {"alt": "; ".join(titles)}} if titles else {}
            if "solution" in tags:
                options |= _SOLUTION_PROMPTS
            if "answer" in tags:
                tags.append("remove-cell")  # a check needs a kernel
        source[0] = json.dumps(notebook)


def _add_index(app: Sphinx, failure: Exception | None) -> None:
    if failure is None:
        shutil.copyfile(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("source-read", _label_cells)
    app.connect("build-finished", _add_index)
