"""Finds alerts by filters and by words, a page at a time. Titles and names are not stored, so are matched here."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ColumnElement, func, select

from monitor.alerts.queries import ACTIVE, MOST_URGENT_FIRST, STANDS_ALONE, Alert
from monitor.alerts.tables import alerts
from monitor.assets.registry import FINDING_TITLES, assets_of
from monitor.context import Context
from monitor.errors import InputError, storable
from monitor.judging.queries import FindingFilter, select_overlapping
from monitor.results import Finding
from monitor.site import Site

MOST_WORDS = 30  # Engineering judgement.
_MOST_ACCENTS = 16  # Letters in a word: SQLite parses only so many nested calls.


class AlertFinder:
    """Empty `severities` or `codes` let all through. Every word of `text` must match.

    With no filter, an incident's cause stands for its effects.
    """

    def __init__(
        self,
        context: Context,
        site_ids: Collection[str],
        severities: Collection[str],
        codes: Collection[str],
        text: str,
    ) -> None:
        words = sorted(set(storable(text).split()))
        if len(words) > MOST_WORDS:
            raise InputError(f"That is {len(words):,} words. Search for {MOST_WORDS} at most.")
        sites = [site for site in context.sites.values() if site.id in site_ids]
        self._database = context.store.database
        self._conditions = [
            alerts.c.site.in_([site.id for site in sites]),
            *(alerts.c[name].in_(among) for name, among in (("severity", severities), ("code", codes)) if among),
            *(_in_names(word, sites) | _in_text(word) for word in words),
            *([] if severities or codes or words else [STANDS_ALONE]),
        ]
        by_state = select(alerts.c.state, func.count()).where(*self._conditions).group_by(alerts.c.state)
        with self._database.read() as connection:
            self._counts = {state: int(count) for state, count in connection.execute(by_state)}

    def count(self, states: Collection[str]) -> int:
        return sum(self._counts.get(state, 0) for state in states)

    def page(self, states: Collection[str], first: int, limit: int) -> list[Alert]:
        query = select(alerts).where(*self._conditions, alerts.c.state.in_(states)).order_by(*MOST_URGENT_FIRST)
        with self._database.read() as connection:
            return [Alert(**row) for row in connection.execute(query.limit(limit).offset(first)).mappings()]


def _in_names(word: str, sites: Collection[Site]) -> ColumnElement[bool]:
    """The word is in the name of the alert's site or asset, or in its finding's title."""
    folded = word.casefold()
    named = {site.id for site in sites if folded in site.name.casefold()}
    codes = [code for code, title in FINDING_TITLES.items() if folded in title.casefold()]
    assets = [
        f"{site.id}\n{asset.id}"
        for site in sites
        if site.id not in named
        for _, asset in assets_of(site)
        if asset.name and folded in asset.name.casefold() and word.lower() not in asset.id.lower()
    ]
    return alerts.c.site.in_(named) | alerts.c.code.in_(codes) | (alerts.c.site + "\n" + alerts.c.asset).in_(assets)


def _in_text(word: str) -> ColumnElement[bool]:
    columns, wanted = alerts.c, word.lower()
    own = columns.asset + " (" + columns.subject + ") " + columns.message + " "
    text: ColumnElement[Any] = func.lower(own + func.coalesce(columns.acknowledged_by, ""))
    # SQLite, and PostgreSQL in some locales, lower only ASCII.
    for letter in sorted({each for each in wanted if not each.isascii() and len(each.upper()) == 1})[:_MOST_ACCENTS]:
        text = func.replace(text, letter.upper(), letter)
    return text.contains(wanted, autoescape=True)


def alerts_page(context: Context, site_id: str, wanted: FindingFilter, after: int, limit: int) -> list[Alert]:
    """Those whose fault overlaps the period, by key."""
    query = select_overlapping(alerts, site_id, wanted).where(alerts.c.key > after)
    if wanted.state is not None:
        query = query.where(alerts.c.state == wanted.state)
    with context.store.database.read() as connection:
        return [Alert(**row) for row in connection.execute(query.order_by(alerts.c.key).limit(limit)).mappings()]


def alerts_about(context: Context, site_id: str, findings: Sequence[Finding]) -> list[Alert | None]:
    """Each finding's alert. One alert can span several findings, as when a value hovers at its limit."""
    found, last = [], func.coalesce(alerts.c.ended, alerts.c.resolved)
    with context.store.database.read() as connection:
        for finding in findings:
            query = select(alerts).filter_by(
                site=site_id, asset=finding.asset, code=finding.code, subject=finding.subject
            )
            if finding.end is None:
                query = query.where(alerts.c.state.in_(ACTIVE))
            else:
                query = query.where(alerts.c.started < finding.end, last.is_(None) | (last > finding.start))
            row = connection.execute(query.order_by(*MOST_URGENT_FIRST).limit(1)).mappings().first()
            found.append(None if row is None else Alert(**row))
    return found


def alerts_raised(context: Context, site_id: str, start: int, end: int) -> list[Alert]:
    query = select(alerts).filter_by(site=site_id).where(alerts.c.raised >= start, alerts.c.raised < end)
    with context.store.database.read() as connection:
        return [Alert(**row) for row in connection.execute(query.order_by(*MOST_URGENT_FIRST)).mappings()]
