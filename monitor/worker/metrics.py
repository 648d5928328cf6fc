"""Whether each site is being looked after, from a few queries however many sites there are."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from monitor.alerts.notices import outbox
from monitor.context import Context
from monitor.ingest.queries import Sources, SourceState
from monitor.judging.actions import is_behind
from monitor.judging.pace import LONGEST_WAIT
from monitor.judging.queries import Results
from monitor.sources.registry import PUSH_SOURCE
from monitor.store.leases import read_roster


@dataclass(frozen=True)
class SiteMetrics:
    site: str
    held: bool
    file_broken: bool
    judging_failed: bool
    behind: bool
    notices_waiting: int
    sources: Mapping[str, SourceState]


def site_metrics(context: Context, site_ids: Collection[str] | None) -> list[SiteMetrics]:
    """None means every site."""
    sites = {key: site for key, site in context.sites.items() if site_ids is None or key in site_ids}
    store, ids = context.store, list(sites)
    roster, progress, states = (
        read_roster(store.database),
        Results(store).progress(ids, in_brief=True),
        Sources(store).states(ids),
    )
    waiting: Counter[str] = Counter()
    with store.database.read() as connection:
        for (site_id, _), queue in outbox.queues(connection, ids).items():
            waiting[site_id] += len(queue)
    return [
        SiteMetrics(
            key,
            roster.working_holder(key) is not None,
            key in context.site_errors,
            progress[key].error is not None,
            is_behind(context, key, progress[key], LONGEST_WAIT),
            waiting[key],
            {
                source: states[key, source]
                for source in (PUSH_SOURCE, *(source.id for source in site.sources))
                if (key, source) in states
            },
        )
        for key, site in sites.items()
    ]
