"""The unit that a file states for a column, and a record converted from it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from genfolio._errors import InputError
from genfolio.files._grid import numbers
from genfolio.files._grid.cells import Block, bare, fold, text


class Unit(NamedTuple):
    """Sizes are in metres, seconds, cubic metres, MW and MJ, so that ratios of them need no factor."""

    quantity: str
    size: float


_PREFIXES = {"(?:)": 1e-6, "(k|kilo)": 1e-3, "(m|mega)": 1.0, "(g|giga)": 1e3, "(t|tera)": 1e6}
_SIMPLE = {
    r"m|met(er|re|ro)s?": Unit("length", 1),
    r"km|[kq]u?ilomet(er|re|ro)s?": Unit("length", 1000),
    r"ft|feet": Unit("length", 0.3048),
    r"mi|miles?": Unit("length", 1609.344),
    r"s|se[cg]|seconds?|segundos?": Unit("time", 1),
    r"h|hr|hours?|horas?": Unit("time", 3600),
    r"d|day|dia": Unit("time", 86_400),
    r"m3|cubicmet(er|re)s?|metroscubicos": Unit("volume", 1),
    r"l|lit(er|re|ro)s?": Unit("volume", 0.001),
    r"ft3|cubicf(ee|oo)t": Unit("volume", 0.3048**3),
    r"hm3": Unit("volume", 1e6),
    r"kmh|kph|kmph": Unit("speed", 1 / 3.6),
    r"mph|mp/h": Unit("speed", 0.44704),
    r"kn|kts?|knots?|nos|nudos": Unit("speed", 1852 / 3600),
    r"mps": Unit("speed", 1),
    r"cfs|cusecs?": Unit("flow", 0.3048**3),
    r"m3s|cumecs?": Unit("flow", 1),
    **{rf"{p}w(atts?)?(p|e|ac|med(ios?)?|avg)?": Unit("power", size) for p, size in _PREFIXES.items()},
    **{rf"{p}(whr?|watthours?)": Unit("energy", 3600 * size) for p, size in _PREFIXES.items()},
    r"mj": Unit("energy", 1),
    r"gj": Unit("energy", 1000),
    r"mmbtu|millionbtu|dth": Unit("energy", 1055.056),
    r"th|therms?": Unit("energy", 105.5056),
    r"bbl|barr(el|il)|t|ton(ne|elada)?|metricton|kg|gal(lon)?|mcf": Unit("amount", 1),
    r"%|pct|percent": Unit("fraction", 0.01),
    r"p\.?u\.?": Unit("fraction", 1),
    r"(us|eur|euro|€)?(c|ct|cents?|centavos|centimos|¢)(€|eur)?|p|pence": Unit("money", 0.01),
    r"[oø]re|snt|rp\.?|rappen|gr(osz)?|paise|fen|分|銭": Unit("money", 0.01),
    r"(us)?dollars?|dolar(es)?|euros?|reais|pounds?|pesos?|rupees?|rs\.?|yen|yuan|won": Unit("money", 1),
    fold("円|元|원"): Unit("money", 1),
    r"krw|rmb|twd|czk|huf|ron|bgn|try|uah|rub|ils|sgd|php|thb|vnd|idr|myr|pen|uyu": Unit("money", 1),
}
_RATIOS = {
    ("length", "time"): "speed",
    ("volume", "time"): "flow",
    ("energy", "time"): "power",
    ("power", "power"): "fraction",
    ("money", "energy"): "price",
    ("money", "volume"): "price by quantity",
    ("money", "amount"): "price by quantity",
}
_RATES = {"energy": "power", "volume": "flow"}  # what a total for each interval becomes
_UNKNOWN_MONEY = "price in unknown money"
_PRICE_WORD = re.compile(
    r"price|\bprecos?\b|precio|preis|\bprix|prezzo|\b(pris|spot|pld|lmp|rrp)\b|価格|价格"
)
_UNIT_HEADING = re.compile(r"units?|unidades?|unidad|uom")


def parsed(words: str) -> Unit | None:
    """What a text such as "km/h", "m s-1", "0.1 m/s" or "Dollars per Million Btu" means, if it is a unit."""
    spelt = re.sub(r"^(in|em|en) ", "", fold(words)).replace("^", "").replace("**", "").replace("−", "-")
    spelt = re.sub(r"[ .·]?([sh])-1$", r"/\1", re.sub(r"\bp[eo]r ", "/", spelt)).replace(" ", "")
    scale = 0.1 if re.match(r"0[.,]1\D", spelt) else 1
    spelt = spelt[3:] if scale != 1 else spelt
    over, _, under = spelt.partition("/")
    unit = _simple(spelt)
    if unit is None and (top := _simple(over)) and (bottom := _simple(under)):
        unit = Unit(_RATIOS.get((top.quantity, bottom.quantity), ""), top.size / bottom.size)
    if unit is None and under == "kwh":
        return Unit(_UNKNOWN_MONEY, 1)  # it may be whole units or hundredths
    known = unit is not None and unit.quantity in (*_RATIOS.values(), *_RATES)
    return Unit(unit.quantity, scale * unit.size) if unit and known else None


def _simple(words: str) -> Unit | None:
    if numbers.currency(words.upper()) == words.upper():
        return Unit("money", 1)
    return next((unit for pattern, unit in _SIMPLE.items() if re.fullmatch(pattern, words)), None)


def stated(block: Block, column: int, label: str | None = None) -> str | None:
    """A column's unit as the file writes it. label: the name of the rows that were kept of a long table."""
    doubtful = None
    for words in _candidates(block, column, label):
        if (unit := parsed(words)) and unit.quantity != _UNKNOWN_MONEY:
            return words
        doubtful = doubtful or (words if unit else None)
    return doubtful


def is_power_price(heading: str, written: str | None) -> bool:
    """Whether a record's unit, or failing that its heading, shows it to be a price of electricity."""
    unit = parsed(written) if written else None
    if unit is None:
        return _PRICE_WORD.search(fold(heading)) is not None
    return unit.quantity == "price" and fold(written).endswith("wh")


def _candidates(block: Block, column: int, label: str | None) -> Iterator[str]:
    """In order of trust: the heading, the rest of the header, a column of units, a legend, and the title."""
    heading = block.names[column]
    yield from _within(heading)
    for other in block.aliases.get(column, ()):
        yield from [] if other == heading else [other, *_within(other)]
    yield from _within(label or "")
    for name, cells in zip(block.names, block.columns, strict=True):
        if _UNIT_HEADING.fullmatch(bare(name)) and len(units := set(cells) - {""}) == 1:
            yield text(units.pop())
    code = r"[\s_]+".join(map(re.escape, heading.split("_")))
    for remark in block.remarks:
        if heading and re.match(rf"[#\s]*{code}[\s:=]", remark):
            yield from (*_within(remark), *_within(remark.partition("(")[0]))
    # Among several columns of values, a title's unit may be that of another column.
    alone = bool(block.origins) or len(block.names) == 2
    for remark in block.remarks:
        if found := re.fullmatch(rf"(?i)[#\s]*(?:{_UNIT_HEADING.pattern})\b[\s:=]*(.+)", remark):
            yield found[1]
        elif alone:
            yield from (words for words in _bracketed(remark) if "/" in words or "Wh" in words)


def _bracketed(words: str) -> list[str]:
    return [part.strip() for part in re.findall(r"[(\[]([^()\[\]]+)[)\]]", words)]


def _within(heading: str) -> Iterator[str]:
    """What is in brackets, and then the last words, as in "speed_kmh" or "price in EUR/MWh"."""
    yield from _bracketed(heading)
    words = [word for word in re.split(r"[\s_,:]+", heading) if word]
    for start in range(max(len(words) - 5, 0), len(words)):
        last, before = words[start:], words[start - 1] if start else ""
        spellings = [" ".join(last), *(["/".join(last)] if len(last) == 2 else [])]
        for spelling in spellings:
            unit = parsed(spelling)
            rating = unit and unit.quantity in ("power", "energy") and numbers.is_number(before)  # "2 MW"
            initials = len(spelling) < 3 and fold(spelling) not in ("mw", "kw", "gw", "wh", "%")
            named = re.search(r"power|potencia|output|speed|veloc", fold(heading))
            if not rating and fold(before) not in ("per", "por") and (named or not initials):
                yield spelling


def in_unit(record: pd.Series, wanted: str) -> tuple[pd.Series, str | None]:
    """A record from `read_series` in "m/s", "m3/s", "MW", "/MWh", "/GJ" or "fraction".

    The sentence says what was done. It is None if the file states no unit, or the one that is wanted.
    An energy or a volume is taken as the total of each interval. A price keeps its currency.
    """
    written = record.attrs.get("unit")
    unit = parsed(written) if written else None
    target = parsed({"fraction": "pu"}.get(wanted, f"${wanted}" if wanted[0] == "/" else wanted))
    if unit is None or target is None:
        return record, None
    goal = wanted.replace("/", "a price per ") if wanted[0] == "/" else wanted.replace("fr", "a fr")
    given = f"{record.attrs.get('source', 'The file')} gives {record.name!r} in {written}"
    if unit.quantity == "price by quantity" and target.quantity == "price":
        return record, (
            f"{given}, and it was used as {goal} without conversion, because that depends on the energy "
            "content of the fuel. Give the factor that converts it."
        )
    if unit.quantity == _UNKNOWN_MONEY and target.quantity == "price":
        raise InputError(
            f"{given}, which is per kWh, but in money that may be whole units or hundredths. Set "
            "history_unit to say which, as EUR/kWh or cents/kWh."
        )
    factor: float | np.ndarray = unit.size / target.size
    if _RATES.get(unit.quantity) == target.quantity and len(record) > 1:
        factor = factor / _seconds(pd.DatetimeIndex(record.index))
    elif unit.quantity != target.quantity:
        raise InputError(
            f"{given}, which cannot be converted to {goal}. Choose another column or, if the file's unit "
            "is wrong, set history_unit to the true one, such as USD/MWh or kW."
        )
    if np.allclose(factor, 1, rtol=1e-9):
        return record, None
    how = f"multiplied by {factor:.4g}" if np.ndim(factor) == 0 else "divided by the length of each interval"
    converted = record * factor
    converted.attrs = {**record.attrs, "unit": None if wanted[0] == "/" else wanted}
    return converted, f"{given}, so it was converted to {goal} ({how})."


def _seconds(index: pd.DatetimeIndex) -> float | np.ndarray:
    """The length of each interval. Exchanges have moved from hours to quarter-hours within one file."""
    steps = np.diff(index.to_numpy()) / np.timedelta64(1, "s")
    if 28 * 86_400 <= np.median(steps) <= 31 * 86_400:
        return 86_400.0 * index.days_in_month.to_numpy()
    if (steps == steps[0]).all():
        return float(steps[0])
    return pd.Series([*steps, steps[-1]]).rolling(5, center=True, min_periods=1).median().to_numpy()
