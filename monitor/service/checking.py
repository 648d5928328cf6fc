"""Judges a period of stored readings afresh, without touching the stored results."""

from monitor import compare
from monitor.design import SiteDesign
from monitor.results import Judgement
from monitor.site import Site
from monitor.store import Store


def check_stored(store: Store, site: Site, design: SiteDesign, start: int | None, end: int | None) -> Judgement:
    store.check_points(site)
    first = None if start is None else start - compare.lookback(site)
    last = None if end is None else end + compare.reach(site)
    return compare.judge(site, store.readings(site.id, first, last), design=design, start=start, end=end)
