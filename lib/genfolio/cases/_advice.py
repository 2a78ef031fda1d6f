"""Advice and cautions as data, and the pieces of their sentences, shared by the cases and their reports."""

import math
from collections.abc import Iterable, Sequence


def percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"


def chance(share: float) -> str:
    """A share of scenarios as a probability, which no sample shows to be 0 or 1."""
    return "over 99%" if share >= 0.995 else "under 1%" if share <= 0.005 else f"{share:.0%}"


def money(amount: float, currency: str) -> str:
    """An amount to three digits, such as "EUR 12.3 million"."""
    scale, word = (1e6, " million") if abs(amount) >= 1e6 else (1, "")
    return f"{currency} {float(f'{amount / scale:.3g}'):z,.12g}{word}"


def money_unit(amounts: Iterable[float], currency: str) -> tuple[float, str]:
    """The multiple in which a table of these amounts reads best, and its name, such as "EUR million"."""
    size = max((abs(amount) for amount in amounts if math.isfinite(amount)), default=0)
    scale, word = (1e6, " million") if size >= 1e6 else (1e3, " thousand") if size >= 1e4 else (1, "")
    return scale, currency + word


def joined(phrases: Sequence[str], most: int = 6, pointer: str = "(see the table)") -> str:
    """The text "a, b and c". A long list ends in a pointer to the table below it."""
    if len(phrases) > most:
        phrases = [*phrases[: most - 1], f"{len(phrases) - most + 1} more {pointer}"]
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))
