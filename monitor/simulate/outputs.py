"""What the model of one asset gives: the true state at its measured points, and its true loss."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from monitor.physics import water
from monitor.readings import Floats
from monitor.site import Point


@dataclass
class Outputs:
    points: Mapping[str, Point]
    values: dict[str, Floats] = field(default_factory=dict)
    """By point id, in SI, at the clock's instants."""
    loss_pct: dict[str, Floats] = field(default_factory=dict)
    """By asset id."""

    def put(self, point: str | None, values: Floats) -> None:
        """A point that two assets share shows the first one's value."""
        if point is not None:
            self.values.setdefault(point, values)

    def put_flow(self, point: str | None, mass_flow: Floats, temperature: Floats | float) -> None:
        if point is not None:
            by_volume = self.points[point].quantity == "volume_flow"
            self.put(point, mass_flow / water.density(temperature) if by_volume else mass_flow)
