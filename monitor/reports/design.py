"""The `design` report: the calculation and its review, as a submittal."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from monitor.design import ExchangerDesign, ReviewItem, SiteDesign, TankDesign, review_site, usual_part_loads
from monitor.physics import water
from monitor.reports.design_loops import loop_blocks, yearly_figures
from monitor.reports.design_methods import methods_table
from monitor.reports.document import Block, Bullets, Cell, Document, KeyFigure, KeyFigures, Paragraph, Section, Status
from monitor.reports.figures import Figures, Heading, known_facts
from monitor.site import Asset, Display, Exchanger, Site, Tank

EDITION = "The edition in force of each rule governs. This report gives evidence; it does not certify compliance."

_OUTCOMES = {
    "fail": Status("Fail", "fault"),
    "unknown": Status("Unknown", "doubt"),
    "advice": Status("Advice", "neutral"),
    "pass": Status("Pass", "ok"),
}
_ARRANGEMENTS = {"shell-1": "one shell pass", "shell-2": "two shell passes"}


def design_document(site: Site, design: SiteDesign, made: datetime) -> Document:
    figures, review = Figures(Display(site.units)), review_site(site, design)
    sections = [Section("Summary", _summary(site, design, review, figures))]
    for loop in site.loops:
        sections += _asset("Loop", loop, loop_blocks(site, loop, design.loops[loop.id], figures))
    for exchanger in site.exchangers:
        sections += _asset("Exchanger", exchanger, _exchanger(exchanger, design.exchangers[exchanger.id], figures))
    for tank in site.tanks:
        sections += _asset("Tank", tank, _tank(site, tank, design.tanks[tank.id], figures))
    if len(sections) > 1:
        sections += [
            Section("Review", _review(review, figures)),
            Section("Methods", [methods_table(design, figures.display)]),
        ]
    subtitle = "Domestic hot water: heat loss, circulation, balancing and review"
    return Document("Design report", site.name, sections, made, site.timezone, site.units, subtitle=subtitle)


def _asset(kind: str, asset: Asset, blocks: Sequence[Block]) -> list[Section]:
    name = f"{asset.name} ({asset.id})" if asset.name else asset.id
    return [Section(f"{kind}: {name}", blocks, subject=asset.id)]


def _summary(site: Site, design: SiteDesign, review: Sequence[ReviewItem], figures: Figures) -> list[Block]:
    if not (design.loops or design.exchangers or design.tanks):
        return [Paragraph("There is nothing to design: the site file has no loops, exchangers or tanks.", "callout")]
    counts, figure = Counter[str](item.outcome for item in review), figures.figure
    headings: list[Heading] = [
        "Asset", "Kind", ("Water", "temperature", 1), ("Heat loss", "power", 0), ("Duty", "duty", 1),
        ("Flow", "flow", 2), ("Head", "pressure", None), ("UA", "ua", 1),
    ]  # fmt: skip
    rows: list[Sequence[Cell]] = [
        *((it.id, "Loop", it.supply, it.heat_loss, None, it.volume_flow, it.head, it.ua)
          for it in design.loops.values()),
        *((it.id, "Exchanger", it.cold_out, None, it.duty, None, None, it.ua) for it in design.exchangers.values()),
        *((it.id, "Tank", it.water, it.heat_loss, None, None, None, it.ua) for it in design.tanks.values()),
    ]  # fmt: skip
    words = {
        "fail": "failed",
        "unknown": "could not be judged from the inputs",
        "pass": "passed",
        "advice": "gave advice",
    }
    tally = f"Of the review's checks, {', '.join(f'{counts[key]} {it}' for key, it in words.items() if counts[key])}. "
    worst = next((outcome for outcome in ("fail", "unknown", "pass") if counts[outcome]), "advice")
    energy, rules = site.energy, site.profile
    basis = known_facts(
        "Basis",
        figure("Rules", rules.name if rules else "None chosen", note=rules.source if rules else ""),
        figure("Minimum temperature", site.limits_for().min_temperature, "temperature", 1),
        figure("Storeys", site.storeys),
        KeyFigure("Price of energy", energy.price, f"{energy.currency or ''}/kWh"),
        figure("Heater efficiency", 100 * energy.efficiency, "%", 0),
        figure("Inputs", site.path.name if site.path else site.id, note=f"fingerprint {site.fingerprint}"),
    )
    verdict = Paragraph((tally if review else "") + EDITION, "callout", _OUTCOMES[worst].tone)
    return [verdict, figures.table("Assets", headings, rows), basis]


def _notes(notes: Sequence[str]) -> list[Block]:
    return [Bullets([note.replace("`", "") for note in notes])] if notes else []


def _exchanger(given: Exchanger, designed: ExchangerDesign, figures: Figures) -> list[Block]:
    figure = figures.figure
    kind = f"{given.type}, {_ARRANGEMENTS.get(given.arrangement, given.arrangement)}"
    headline = [
        figure("Duty", designed.duty, "duty", 1, kind),
        figure("LMTD", designed.lmtd, "difference", 2, f"correction factor {designed.correction_factor:.3f}"),
        figure("UA", designed.ua, "ua", 0),
        *([figure("Area", designed.area, "area")] if designed.area else []),
    ]
    sides = [
        (side, inlet, outlet, flow / float(water.density(inlet)), flow)
        for side, inlet, outlet, flow in (
            ("Hot", designed.hot_in, designed.hot_out, designed.hot_flow),
            ("Cold", designed.cold_in, designed.cold_out, designed.cold_flow),
        )
    ]
    side_headings: list[Heading] = [
        "Side", ("In", "temperature", 1), ("Out", "temperature", 1), ("Flow", "flow", 1), ("Mass flow", "mass_flow", 0),
    ]  # fmt: skip
    load_headings: list[Heading] = [
        ("Hot flow", "%", 0), ("Cold flow", "%", 0), ("UA", "ua", 0), ("Duty", "duty", 1),
        ("Hot out", "temperature", 1), ("Cold out", "temperature", 1),
    ]  # fmt: skip
    loads = [
        (100 * load.hot_ratio, 100 * load.cold_ratio, load.ua, load.duty, load.hot_out, load.cold_out)
        for load in usual_part_loads(designed)
    ]
    return [
        KeyFigures(headline),
        figures.table("Rating", side_headings, sides),
        figures.table("Part load", load_headings, loads, "A clean unit at the design's inlet temperatures."),
        *_notes(designed.notes),
    ]


def _tank(site: Site, given: Tank, tank: TankDesign, figures: Figures) -> list[Block]:
    figure, layer = figures.figure, given.insulation
    standby = f"in {tank.standby / 3600:.4g} h" if tank.standby else ""
    source = "from the data sheet" if tank.from_data_sheet else "calculated"
    headline = [
        figure("Standing loss", tank.heat_loss, "power", 0, source),
        figure("Lost in a day", tank.daily_energy, "energy"),
        figure("UA", tank.ua, "ua", 2),
        *([figure("Cooling on standby", tank.standby_drop, "difference", 2, standby)] if standby else []),
    ]
    conductivity = figures.display.text("conductivity", layer.conductivity) if layer else ""
    facts = known_facts(
        "Inputs and running",
        figure("Volume", tank.volume, "volume", 0),
        figure("Surface", tank.area, "area", note="" if given.area else f"as a {given.shape}"),
        figure("Water", tank.water, "temperature", 1),
        figure("Ambient", tank.ambient, "temperature", 1),
        figure("Insulation", layer.thickness if layer else None, "diameter", note=conductivity),
        *yearly_figures(site, tank.yearly, figures),
    )
    return [KeyFigures(headline), facts, *_notes(tank.notes)]


def _review(review: Sequence[ReviewItem], figures: Figures) -> list[Block]:
    rows = [
        (_OUTCOMES[item.outcome], item.asset, item.message.replace("`", ""), item.source.replace("`", ""))
        for item in sorted(review, key=lambda item: list(_OUTCOMES).index(item.outcome))
    ]
    return [figures.table("Review", ["Result", "Asset", "Finding", "Source"], rows, "", "No rule applies.")]
