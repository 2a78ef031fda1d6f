"""Sousa e Silva (2008), chapters 4 and 5: the plants' returns, and the portfolios chosen from them."""

from collections.abc import Iterator

from genfolio.cases import read_case
from genfolio.cases._locate import bundled_cases
from scorecard import portugal_portfolios, portugal_returns
from scorecard.rows import Section


def sections() -> Iterator[Section]:
    case = read_case(bundled_cases()["portugal_fleet"])
    yield from portugal_returns.sections(case)
    yield from portugal_portfolios.sections(case)
