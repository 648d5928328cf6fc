"""The design of every asset of a site."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from monitor.design.exchangers import ExchangerDesign, design_exchanger
from monitor.design.loop_results import LoopDesign
from monitor.design.loops import design_loop
from monitor.design.tanks import TankDesign, design_tank
from monitor.errors import InputError
from monitor.site import Asset, Site

Given = TypeVar("Given", bound=Asset)
Designed = TypeVar("Designed")


@dataclass(frozen=True)
class SiteDesign:
    loops: dict[str, LoopDesign]
    exchangers: dict[str, ExchangerDesign]
    tanks: dict[str, TankDesign]


def design_site(site: Site) -> SiteDesign:
    """Raises one InputError that names every asset that cannot be designed."""
    problems: list[str] = []

    def each(assets: Iterable[Given], design: Callable[[Site, Given], Designed]) -> dict[str, Designed]:
        designs = {}
        for asset in assets:
            try:
                designs[asset.id] = design(site, asset)
            except InputError as error:
                problems.append(str(error))
        return designs

    whole = SiteDesign(
        each(site.loops, design_loop), each(site.exchangers, design_exchanger), each(site.tanks, design_tank)
    )
    if problems:
        raise InputError("\n".join(problems))
    return whole
