"""The option to wait against QuantLib's Monte Carlo engine, on an American put."""

import numpy as np

from benchmarks.measure import Group, Target, duration, multiple, timed
from genfolio import finance

_PATHS, _DATES = 100_000, 50
_PRICE, _STRIKE, _RATE, _VOLATILITY = 36.0, 40.0, 0.06, 0.2
_PUBLISHED, _TOLERANCE = 4.478, 0.03  # Longstaff and Schwartz (2001), Table 1


def run() -> Group:
    results = {"genfolio": timed(_ours), "QuantLib": timed(_quantlib)}
    rows = [
        {"engine": name, "time": duration(seconds), "value": f"{value:.3f}", "standard error": f"{error:.4f}"}
        for name, (seconds, (value, error)) in results.items()
    ]
    (ours, (_, our_error)), (theirs, (_, their_error)) = results.values()
    agree = all(abs(value - _PUBLISHED) < _TOLERANCE for _, (value, _) in results.values())
    faster = theirs / ours * min(1, (their_error / our_error) ** 2)  # as if both had the same error
    work = f"The option to wait, {_PATHS:,} paths of {_DATES} dates"
    target = Target(
        work, "3× faster than QuantLib at equal accuracy", f"{multiple(faster)} faster", faster >= 3
    )
    method = (
        f"The first put of Longstaff and Schwartz's Table 1, whose finite-difference value is {_PUBLISHED}. "
        f"Both times include drawing the paths. Each engine values {_PATHS:,} independent paths. QuantLib's "
        "`MCAmericanEngine` fits a cubic on 4,096 further paths; ours fits a rule on each half of the paths."
    )
    return Group("The option to wait", method, rows, [target], agree)


def _ours() -> tuple[float, float]:
    step, logs = 1 / _DATES, np.zeros((_DATES + 1, _PATHS))
    drift, spread = (_RATE - _VOLATILITY**2 / 2) * step, _VOLATILITY * step**0.5
    np.cumsum(np.random.default_rng(1).normal(drift, spread, (_DATES, _PATHS)), axis=0, out=logs[1:])
    price = _PRICE * np.exp(logs.T)
    option = finance.option_to_wait(_STRIKE - price, price, rate=np.expm1(_RATE * step))
    return option.value, option.error


def _quantlib() -> tuple[float, float]:
    import QuantLib as ql

    today, days = ql.Date(1, 1, 2025), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(_PRICE)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, _RATE, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), _VOLATILITY, days)),
    )
    put = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, _STRIKE), ql.AmericanExercise(today, today + 365)
    )
    sizes = {"timeSteps": _DATES, "requiredSamples": _PATHS, "nCalibrationSamples": 4096, "polynomOrder": 3}
    put.setPricingEngine(ql.MCAmericanEngine(process, "pseudorandom", seed=1, **sizes))
    return put.NPV(), put.errorEstimate()
