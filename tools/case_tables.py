"""The manual's tables of settings and columns, from the descriptions in the code."""

from collections.abc import Iterable
from importlib import import_module

from genfolio._tables import History, Matrix, Row, Settings, column_types, columns_in_order, default_in_words
from genfolio._tables.what_ifs import WHAT_IFS
from genfolio.cases import Case

SHARED = {"note", "colour", "history_scale", *History.model_fields, *Settings.model_fields}


def column_table(model: type[Row], columns: Iterable[str], heading: str = "column") -> str:
    lines = [f"| {heading} | default | meaning |", "|---|---|---|"]
    for column in columns:
        field, kind = model.model_fields[column], column_types(model)[column]
        meaning = field.description
        if isinstance(kind, tuple) and not all(choice in meaning for choice in kind):
            meaning += f" One of: {', '.join(kind)}."
        default = "**required**" if field.is_required() else default_in_words(model, column)
        lines.append(f"| `{column}` | {default} | {meaning} |")
    return "\n".join(lines)


def kind_reference(kind: str, described: dict[type[Row], str]) -> str:
    case = Case._KINDS[kind]
    settings = [name for name in columns_in_order(case._SETTINGS) if name not in SHARED]
    parts = [f"## Settings of a {kind} case", column_table(case._SETTINGS, settings, "setting")]
    for spec in (spec for spec in case._TABLES if spec is not WHAT_IFS):
        needed = not isinstance(spec, Matrix) and spec.required
        parts += [f"## `{spec.name}`{'' if needed else ' (optional)'}", spec.help]
        if isinstance(spec, Matrix):
            continue
        if issubclass(spec.row, History):
            parts[-1] += " It also takes the [history columns](../files.md#histories)."
        if (first := described.setdefault(spec.row, kind)) != kind:
            parts[-1] += f" Its columns are those of a [{first}]({first}.md) case."
        else:
            columns = [name for name in columns_in_order(spec.row, spec.key) if name not in SHARED]
            parts.append(column_table(spec.row, columns))
    return "\n\n".join(parts)


def parts() -> dict[str, str]:
    described: dict[type[Row], str] = {}
    found = {kind: kind_reference(kind, described) for kind in sorted(Case._KINDS)}
    found["common"] = column_table(Settings, columns_in_order(Settings)[:-1], "setting")
    found["history"] = column_table(History, columns_in_order(History)[:-1])
    found["what ifs"] = column_table(WHAT_IFS.row, [*WHAT_IFS.row.model_fields][1:])
    for kind in ("mix", "projects"):
        inputs = import_module(f"genfolio.cases._{kind}.tables").UNCERTAIN
        found[f"{kind} inputs"] = ", ".join(f"`{name}`" for name in inputs) + "."
    return found
