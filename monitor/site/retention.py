"""The shortest time for which a site may keep its raw readings."""

from monitor.site.document import Document
from monitor.site.model import Site

_DAY = 86_400
_SHORTEST_DAYS = 31


def check_retention(document: Document, site: Site) -> None:
    if site.keep_readings is None:
        return
    assets = (None, *site.assets)
    floors = [(_SHORTEST_DAYS * float(_DAY), "the comparison and a month's report need")]
    floors += [(site.limits_for(asset).keep_records or 0, "`keep_records` asks for") for asset in assets]
    if site.profile and (rule := site.profile.figures.get("keep_records")):
        floors.insert(0, (rule.value, f"the rule profile {site.profile.id} asks for ({rule.source})"))
    shortest, reason = max(floors, key=lambda floor: floor[0])
    if site.keep_readings < shortest:
        years = shortest / _DAY / 365.25
        length = f"{years:g} years" if years.is_integer() and years > 1 else f"{shortest / _DAY:g} days"
        message = f"shorter than the {length} that {reason}. Lengthen it, or leave it out to keep every reading"
        document.report(("keep_readings",), message)
