"""A JupyterLab server on loopback, and a notebook open in it, for browser tests."""

import contextlib
import json
import os
import re
import secrets
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import nbformat

PATIENCE_MS = 90_000
SESSION = "window.jupyterapp?.shell.currentWidget?.sessionContext"
ERRORS = (
    ", ".join(f'[data-mime-type="application/vnd.jupyter.{kind}"]' for kind in ("error", "stderr"))
    + ", .jupyter-widgets-error-widget, mjx-merror"
)

_SETTINGS = {
    "@jupyterlab/notebook-extension/tracker": {"windowingMode": "none"},  # every cell is in the page
    "@jupyterlab/apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
}


@contextlib.contextmanager
def server(folder):
    """Serve folder, with its own settings and no look-ups beyond this machine. Yields address and token."""
    home = folder / ".jupyter"
    for name, values in _SETTINGS.items():
        path = home / "lab" / "user-settings" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex()
    places = dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"], str(home))
    options = ["--ip=127.0.0.1", "--port=0", "--no-browser", "--allow-root", "--expose-app-in-browser"]
    command = [sys.executable, "-m", "jupyterlab", *options, "--LabApp.extension_manager=readonly"]
    with (home / "log").open("w") as log:
        environment = {**os.environ, **places, "JUPYTER_TOKEN": token}
        process = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log)
    try:
        yield _address(home, process), token
    finally:
        process.terminate()
        process.wait(60)


def _address(home, process):
    deadline = time.monotonic() + 120
    while process.poll() is None and time.monotonic() < deadline:
        for path in home.glob("jpserver-*.json"):
            with contextlib.suppress(json.JSONDecodeError):
                return json.loads(path.read_text())["url"]
        time.sleep(0.2)
    raise RuntimeError(f"JupyterLab did not start:\n{(home / 'log').read_text()}")


@dataclass
class Lab:
    browser: object
    folder: Path
    address: str
    token: str

    @contextlib.contextmanager
    def opened(self, book):
        """A page on which this notebook is open, with an idle kernel. Only loopback can be reached."""
        name = f"{secrets.token_hex(4)}.ipynb"
        nbformat.write(book, self.folder / name)
        page = self.browser.new_page(viewport={"width": 1400, "height": 1100})
        page.set_default_timeout(PATIENCE_MS)
        block_the_network(page)
        page.goto(f"{self.address}lab/workspaces/{name[:8]}/tree/{name}?token={self.token}")
        page.wait_for_function(f"{SESSION}?.session?.kernel?.status === 'idle'")
        try:
            yield page
        finally:
            page.evaluate(f"{SESSION}.shutdown()")
            page.close()

    @contextlib.contextmanager
    def executed(self, book):
        """A page on which the notebook, with no saved output, has been run from top to bottom."""
        for cell in book.cells:
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count = [], None
        with self.opened(book) as page:
            command(page, "notebook:run-all-cells")
            yield page


def command(page, name):
    page.evaluate(f"window.jupyterapp.commands.execute({name!r}).then(() => null)")


def block_the_network(page):
    page.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), lambda route: route.abort())


def notebook(*sources):
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    return nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
