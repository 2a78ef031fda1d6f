// Jupyter closes the connection on a message of over 10 MiB, so each file goes in pieces.
const PIECE = 4 * 2 ** 20;

function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", multiple: true, hidden: true });
  const button = Object.assign(document.createElement("button"), { textContent: "Upload" });
  button.className = "jupyter-widgets jupyter-button widget-button";
  button.onclick = () => input.click();
  input.onchange = async () => {
    const files = [...input.files];
    model.send({ step: "start", files: files.map(({ name, size }) => ({ name, size })) });
    if (files.every((file) => file.size <= model.get("limit"))) {
      try {
        for (const [number, file] of files.entries()) {
          for (let at = 0; at < file.size; at += PIECE) {
            model.send({ step: "piece", number }, undefined, [await file.slice(at, at + PIECE).arrayBuffer()]);
          }
        }
      } finally {
        model.send({ step: "end" });
      }
    }
    input.value = ""; // so that the same file, once mended, can be sent again
  };
  el.append(button, input);
}

export default { render };
