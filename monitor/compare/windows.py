"""Trailing-window statistics. NaN is unknown and is left out; no result looks ahead."""

import numpy as np

from monitor.readings import Floats, Mask, Times

NEVER = 10**9
# Running sums carry noise that depends on where they began. Rounding it off keeps ties the same in every run.
_DECIMALS = 7


def earlier(values: Floats, count: int) -> Floats:
    shifted = np.full(len(values), np.nan)
    shifted[count:] = values[: max(len(values) - count, 0)]
    return shifted


def earlier_by(values: Floats, counts: Floats) -> Floats:
    """Each element's own, possibly fractional, number of places back."""
    places = np.arange(len(values), dtype=np.float64)
    return np.round(np.interp(places - counts, places, values, left=np.nan), _DECIMALS)


def count(mask: Mask, length: int) -> Times:
    running = mask.cumsum(dtype=np.int64)
    running[length:] -= running[:-length].copy()
    return running


def total(values: Floats, length: int) -> Floats:
    running = np.where(np.isfinite(values), values, 0.0).cumsum()
    running[length:] -= running[:-length].copy()
    return running.round(_DECIMALS)


def mean(values: Floats, length: int, least: int = 1) -> Floats:
    """NaN where the window knows fewer than `least` values."""
    known = count(np.isfinite(values), length)
    return np.where(known >= least, (total(values, length) / np.maximum(known, 1)).round(_DECIMALS), np.nan)


def tapered_mean(values: Floats, length: int, least_share: float) -> Floats:
    """A triangular window of twice `length`: it damps a cycle far better than a flat one as long."""
    weight = total(count(np.isfinite(values), length).astype(np.float64), length)
    weighted = total(total(values, length), length) / np.maximum(weight, 1)
    return np.where(weight >= least_share * length**2, weighted.round(_DECIMALS), np.nan)


def spread(values: Floats, length: int, least: int = 2) -> Floats:
    """The standard deviation."""
    return np.sqrt(np.maximum(mean(values**2, length, least) - mean(values, length, least) ** 2, 0.0))


def highest(values: Floats, length: int) -> Floats:
    best, covered = values, 1
    while covered < length:
        more = min(covered, length - covered)
        best = np.fmax(best, earlier(best, more))
        covered += more
    return best


def lowest(values: Floats, length: int) -> Floats:
    return -highest(-values, length)


def since(mask: Mask) -> Times:
    """Places since the mask last held: 0 where it holds, and at least NEVER before it first does."""
    places = np.arange(len(mask), dtype=np.int64)
    return places - np.maximum.accumulate(np.where(mask, places, -NEVER))


def within(mask: Mask, length: int) -> Mask:
    return since(mask) < length


def latest(values: Floats, length: int) -> Floats:
    """The last known value in the window."""
    age = since(np.isfinite(values))
    return np.where(age < length, values[np.maximum(np.arange(len(values)) - age, 0)], np.nan)


def streak(amounts: Floats | Mask, broken: Mask, length: int) -> Floats:
    """The sum of `amounts` since `broken` last held, looking no further back than `length`."""
    running = np.concatenate([[0.0], np.cumsum(amounts, dtype=np.float64)])
    after = np.arange(1, len(running))
    summed: Floats = running[1:] - running[np.maximum(after - np.minimum(since(broken), length), 0)]
    return summed


def _rows(values: Floats, length: int, padding: float) -> Floats:
    """Each element's trailing window, as a view."""
    padded = np.empty(len(values) + length - 1)
    padded[: length - 1], padded[length - 1 :] = padding, values
    return np.ndarray((len(values), length), padded.dtype, padded, strides=padded.strides * 2)


def quantiles(values: Floats, length: int, *shares: float) -> list[Floats]:
    ordered = np.sort(_rows(values, length, np.nan), axis=1)
    rows, last = np.arange(len(values)), np.maximum(count(~np.isnan(values), length) - 1, 0)
    found = []
    for share in shares:
        place = share * last
        floor = place.astype(np.int64)
        below, above = ordered[rows, floor], ordered[rows, np.minimum(floor + 1, last)]
        found.append(below + (above - below) * (place - floor))
    return found


def weighted_median(values: Floats, weights: Floats, length: int) -> Floats:
    known = np.isfinite(values) & np.isfinite(weights)
    windows = _rows(np.where(known, values, np.nan), length, np.nan)
    order = np.argsort(windows, axis=1)
    running = np.take_along_axis(_rows(np.where(known, weights, 0.0), length, 0.0), order, axis=1).cumsum(axis=1)
    # The margin settles an exact split the same way whatever the rounding.
    middle = (running >= running[:, -1:] * 0.499999).argmax(axis=1)
    rows = np.arange(len(values))
    median: Floats = windows[rows, order[rows, middle]]
    return median
