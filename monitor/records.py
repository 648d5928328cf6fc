"""What commissioning leaves behind for the comparison. Times are UTC milliseconds."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Zeroing:
    """Two temperature sensors compared at one temperature. It holds until the next zeroing of `point`."""

    time: int
    """From when it applies."""
    point: str
    reference: str
    offset: float
    """K added to `point`, on top of the site file's offsets, to make it agree with `reference`."""
    error: float
    """The bound, K, on what is left of their difference."""


@dataclass(frozen=True)
class Baseline:
    """A loop or exchanger as it was signed off. It holds until the asset's next one. None is not measured."""

    time: int
    asset: str
    ua: float | None
    """W/K; an exchanger's at its design flows. Absolute, so that it outlasts a change of the design."""
    scatter: float | None
    """The half-width, as a share of `ua`, of the errors that the same sensors would not repeat."""
    flow: float | None
    """m3/s at a loop's meter."""


@dataclass(frozen=True)
class Records:
    zeroings: tuple[Zeroing, ...] = ()
    baselines: tuple[Baseline, ...] = ()
