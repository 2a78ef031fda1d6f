"""Run notebooks, and save their outputs as they are committed: python -m tools.notebooks PATH..."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

# A saved widget has no kernel behind it, and JupyterLab would show an error in place of its figure.
_WIDGET = "application/vnd.jupyter.widget-view+json"


def refresh(path: Path) -> None:
    book = nbformat.read(path, 4)
    options = {"store_widget_state": False, "record_timing": False, "coalesce_streams": True}
    NotebookClient(book, resources={"metadata": {"path": path.parent}}, **options).execute()
    for cell in book.cells:
        cell.metadata.pop("collapsed", None)
        if {"hide-input", "hide-cell"} & set(cell.metadata.get("tags", [])):
            cell.metadata["jupyter"] = {"source_hidden": True}
        for output in list(cell.get("outputs", [])):
            if output.get("data", {}).pop(_WIDGET, None) and "image/png" not in output["data"]:
                cell.outputs.remove(output)
    nbformat.write(book, path)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
