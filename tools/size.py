"""Print the library's files, and its lines of code without blanks, comments or docstrings, by package."""

import ast
import io
import sys
import tokenize
from collections import Counter
from pathlib import Path

LIBRARY = Path(__file__).parents[1] / "lib" / "genfolio"
DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


def code_lines(source: str) -> int:
    lines: set[int] = set()
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type != tokenize.COMMENT and token.string.strip():
            lines.update(range(token.start[0], token.end[0] + 1))
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, DOCUMENTED) and ast.get_docstring(node) is not None:
            lines.difference_update(range(node.body[0].lineno, node.body[0].end_lineno + 1))
    written = source.split("\n")
    return sum(1 for line in lines if written[line - 1].strip())


def main(library: Path) -> None:
    files: Counter[str] = Counter()
    lines: Counter[str] = Counter()
    for path in sorted(library.rglob("*.py")):
        top, *within = path.relative_to(library).parts
        package = top if within else "(top level)"
        files[package] += 1
        lines[package] += code_lines(path.read_text(encoding="utf-8"))
    print(f"{'package':<12}{'files':>7}{'lines':>8}")
    for package in sorted(files):
        print(f"{package:<12}{files[package]:>7}{lines[package]:>8,}")
    print(f"{'total':<12}{files.total():>7}{lines.total():>8,}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else LIBRARY)
