"""Judges what has changed in the store, and stores the results."""

from monitor import compare
from monitor.design import SiteDesign
from monitor.readings import DAY, MINUTE
from monitor.site import Site
from monitor.store import Piece, Progress, Store

PIECE = 30 * DAY
"""The longest stretch judged at once, which bounds the memory."""

CLOCK_TOLERANCE = 5 * MINUTE
"""A reading dated further ahead than this waits until its time comes."""


def results_version(site: Site) -> str:
    return f"{compare.METHOD_VERSION}:{site.fingerprint}"


def is_due(progress: Progress, version: str, now: int) -> bool:
    changed = any(since <= now + CLOCK_TOLERANCE for _, since in progress.unjudged)
    return changed or progress.resume_at is not None or progress.version != version


def judge_piece(store: Store, site: Site, design: SiteDesign, progress: Progress, now: int) -> None:
    """Judge from the last checkpoint that no change can have touched, up to PIECE further on."""
    store.check_points(site)
    version = results_version(site)
    horizon = now + CLOCK_TOLERANCE + 1
    first, last = store.extent(site, end=horizon) or (now, now)
    resume = None
    if progress.version == version:
        limits = [last - 1, *(since - compare.reach(site) for _, since in progress.unjudged)]
        if progress.resume_at is not None:
            limits.append(progress.resume_at)
        resume = store.results.checkpoint(site.id, min(limits))

    midnight = (resume.time if resume else first) // DAY * DAY + PIECE
    until = midnight if midnight < last else None
    start = resume.time - compare.lookback(site) if resume else None
    end = horizon if until is None else min(until + compare.reach(site) + 1, horizon)
    stored = store.readings(site.id, start, end)
    readings = {point: series for point, series in stored.items() if point in site.points}
    records = store.commissioning.records(site.id)
    judgement = compare.judge(site, readings, design=design, end=until, resume=resume, records=records)

    ahead = store.extent(site, start=horizon)
    piece = Piece(judgement, version, resume.time if resume else None, until, ahead[0] if ahead else None)
    store.results.save(site.id, progress, piece)
