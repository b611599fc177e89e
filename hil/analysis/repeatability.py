"""How far a reading may move between nights before that is more than noise.

The uncertainty is mostly systematic: it is the same every night, so it hides shifts that are plain to see.
The noise is therefore taken from the readings themselves, and the uncertainty serves only as its ceiling.
"""

from __future__ import annotations

from statistics import NormalDist

import numpy as np
import pandas as pd

from hil.analysis.student import critical_t

FALSE_ALARM_CHANCE = 0.001
"""For a whole report, however many readings it compares."""

_POINTS_FOR_SCATTER = 8
_POINTS_TO_AGREE = 5
# A median absolute deviation tells as much as a standard deviation of this share of the points.
_MAD_EFFICIENCY = 0.37
# In uncertainties: the least shift that matters, and the step of a search or of two combined.
_LEAST_SHIFT = 0.1
_STEP = 2.5


def thresholds(pairs: pd.DataFrame, chance: float) -> pd.DataFrame:
    """The `threshold` of each comparison, NaN if there is none, and the `source` of its noise.

    `pairs` has a row per unit and point: `serial`, `spec`, `channel`, `shift`, `uncertainty`, `searched`, the
    number of earlier `nights`, their `mean`, the mean square `jitter` from one to the next, and the share of
    `ties`. `chance` is that of a false alarm in one comparison.
    """
    uncertainty, nights = pairs["uncertainty"], pairs["nights"]
    scale = uncertainty.where(uncertainty > 0, 1.0)
    size = np.floor(np.log2(scale / scale.groupby(pairs["spec"]).transform("max"))).clip(upper=-1)
    # A sweep is the points of a row that have a similar uncertainty.
    sweep = pairs.assign(size=size, first=nights == 1).groupby(["serial", "spec", "size", "first"]).ngroup()
    relative, widening = pairs["shift"] / scale, (1 + 1 / nights) ** 0.5

    # Successive differences, unlike a deviation, are not inflated by a slow creep.
    own = (pairs["jitter"] / 2) ** 0.5
    own_degrees = 2 * (nights - 1) ** 2 / (3 * nights - 4)
    noise, degrees = _sweep_noise(sweep, relative, own / scale, own_degrees)
    noise *= scale
    known = noise > 0

    normal = -NormalDist().inv_cdf(chance / 2)
    ceiling = normal * uncertainty / 2
    pooled = (noise * _critical(chance, degrees)).where(known, ceiling)
    pooled = pooled.clip(upper=ceiling.where(noise <= uncertainty / 2, np.inf))
    # Some points of a sweep are far noisier than the rest, so one that moves alone is held to its own noise.
    alone = (own * _critical(chance, own_degrees)).fillna(np.inf)
    alone = alone.clip(upper=ceiling.clip(lower=normal * own.fillna(0))).clip(lower=pooled)
    together = _moved_together(pairs["shift"] / (pooled * widening), sweep, pairs["channel"])
    threshold = pooled.where(together, alone)

    stepped = pairs["searched"] | (pairs["ties"].groupby(sweep).transform("mean") > 0.25)
    least = uncertainty * np.where(stepped, _STEP, _LEAST_SHIFT) + 1e-9 * pairs["mean"].abs()
    # Without an uncertainty or a history, only a count can be said to have moved.
    whole = (pairs["mean"] % 1 == 0) & (pairs["shift"] % 1 == 0)
    blind = ~known & (uncertainty == 0) & (nights == 1) & ~whole
    by_uncertainty = (threshold == ceiling) | (least > threshold * widening)
    source = np.select([by_uncertainty, nights > 1], ["uncertainty", "history"], "sweep")
    return pd.DataFrame({"threshold": (threshold * widening).clip(lower=least).mask(blind), "source": source})


def _sweep_noise(
    sweep: pd.Series[int], shifts: pd.Series[float], own: pd.Series[float], own_degrees: pd.Series[float]
) -> tuple[pd.Series[float], pd.Series[float]]:
    """The noise that a sweep's points have in common, and its degrees of freedom."""
    points = sweep.groupby(sweep).transform("count")
    from_history = (own**2).groupby(sweep).transform("mean") ** 0.5
    # With one earlier night, the scatter of the shifts about their median shows the noise.
    scatter = (shifts - shifts.groupby(sweep).transform("median")).abs().groupby(sweep).transform("median")
    from_scatter = (1.4826 * scatter / 2**0.5).where(points >= _POINTS_FOR_SCATTER)
    degrees = own_degrees.groupby(sweep).transform("sum").where(own.notna(), _MAD_EFFICIENCY * (points - 1))
    return from_history.fillna(from_scatter), degrees


def _moved_together(
    excess: pd.Series[float], sweep: pd.Series[int], channel: pd.Series[str]
) -> pd.Series[bool]:
    """Whether most of a point's sweep, or of its channel's share of it, is past the threshold on one side."""
    whole, share = (
        (points.transform("median").abs() > 1) & (points.transform("count") >= _POINTS_TO_AGREE)
        for points in (excess.groupby(sweep), excess.groupby([sweep, channel]))
    )
    return whole | share


def _critical(chance: float, degrees: pd.Series[float]) -> pd.Series[float]:
    whole = degrees.astype(int)
    return whole.map({number: critical_t(chance, number) for number in whole.unique()})
