// Each figure of a notebook links to its own file, to be seen at full size.
document.addEventListener("DOMContentLoaded", () => {
  for (const image of document.querySelectorAll(".cell_output img")) {
    const link = Object.assign(document.createElement("a"), { href: image.src, className: "full-size" });
    image.replaceWith(link);
    link.append(image);
  }
});
