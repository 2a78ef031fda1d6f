"""A case's answer as plain data, and its comparison with the pinned one.

To change a pin after a correction, run `python tests/pinning.py CASE`, and commit it alone, with the reason.
"""

import json
import math
import re
import sys
from pathlib import Path

from genfolio import read_case
from genfolio.report._write import content_of

PINS = Path(__file__).parent / "cases" / "pins"
TOLERANCE = 1e-4  # relative to the largest figure of a column: what a solver or a processor may change
NUMBER = re.compile(r"\d[\d,]*(?:\.(\d+))?")


def answer_of(case):
    answer = content_of(case, None, None).answer
    return {
        "advice": list(map(str, answer.advice)),
        "alternatives": list(map(str, answer.alternatives)),
        "cautions": list(map(str, answer.cautions)),
        "tables": {
            table.title: {
                str(column): {str(row): plain(cell) for row, cell in cells.items()}
                for column, cells in table.frame.items()
            }
            for table in answer.decision
        },
    }


def plain(cell):
    try:
        number = float(cell)
    except (TypeError, ValueError):
        return str(cell)
    return float(f"{number:.8g}") if math.isfinite(number) else str(number)


def pinned(name):
    return json.loads((PINS / f"{name}.json").read_text(encoding="utf-8"))


def differences(old, new, place="", scale=0.0):
    """Each place where two answers differ by more than the tolerance."""
    if isinstance(old, dict) and isinstance(new, dict) and list(old) == list(new):
        scale = max((abs(cell) for cell in old.values() if isinstance(cell, float)), default=0.0)
        return [found for key in old for found in differences(old[key], new[key], f"{place}/{key}", scale)]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [found for pair in zip(old, new, strict=True) for found in differences(*pair, place)]
    if isinstance(old, float) and isinstance(new, float):
        same = abs(old - new) <= TOLERANCE * scale + 1e-9
    else:
        same = isinstance(old, str) and isinstance(new, str) and same_sentence(old, new)
    return [] if same else [f"{place}: pinned {old!r}, now {new!r}"]


def same_sentence(old, new):
    """The same words. A figure with decimals may be rounded the other way in its last digit."""
    if NUMBER.sub("#", old) != NUMBER.sub("#", new):
        return False
    for one, other in zip(NUMBER.finditer(old), NUMBER.finditer(new), strict=True):
        last_digit = 10.0 ** -len(one[1]) if one[1] else 0
        if abs(float(one[0].replace(",", "")) - float(other[0].replace(",", ""))) > 1.01 * last_digit:
            return False
    return True


if __name__ == "__main__":
    for name in sys.argv[1:]:
        text = json.dumps(answer_of(read_case(name)), indent=1, ensure_ascii=False)
        (PINS / f"{name}.json").write_text(text + "\n", encoding="utf-8")
