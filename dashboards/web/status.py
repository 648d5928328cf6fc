"""/healthz and /metrics. docs/operate/workers.md lists the metrics."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import asdict

from flask import Flask, Response, g, jsonify
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from monitor.readings import SECOND
from monitor.store import StoreError
from monitor.worker.metrics import site_metrics
from monitor.worker.worker import Worker

METRICS_PATH = "/metrics"
_OF_SITES = {
    "held": "Whether a worker holds the site.",
    "file_broken": "Whether the site runs on the last good version of a broken file.",
    "judging_failed": "Whether the last attempt to judge the site failed.",
    "behind": "Whether the site has changes, or readings over 11 minutes old, that are not judged yet.",
    "notices_waiting": "Notices and reports that are not sent yet.",
}


def add_status(server: Flask, worker: Worker) -> None:
    @server.get("/healthz")
    def health() -> tuple[Response, int]:
        report = worker.health()
        return jsonify(asdict(report)), 200 if report.ok else 503

    @server.get(METRICS_PATH)
    def metrics() -> Response:
        registry = CollectorRegistry(auto_describe=False)
        registry.register(_Metrics(worker, g.caller.sites))
        if g.caller.sites is None:
            ProcessCollector(registry=registry)
        return Response(generate_latest(registry), content_type=CONTENT_TYPE_PLAIN_0_0_4)


class _Metrics(Collector):
    def __init__(self, worker: Worker, allowed: Collection[str] | None) -> None:
        self._worker, self._allowed = worker, allowed

    def collect(self) -> Iterator[Metric]:
        health = self._worker.health()
        yield GaugeMetricFamily("loopwatch_database_up", "Whether the database works.", health.database)
        yield GaugeMetricFamily("loopwatch_scheduler_up", "Whether the scheduler runs.", health.scheduler)
        if self._allowed is None:
            yield from self._of_process()
        if health.database:
            with suppress(StoreError):
                yield from self._of_sites()

    def _of_process(self) -> Iterator[Metric]:
        worker = self._worker
        yield GaugeMetricFamily("loopwatch_sites_held", "Sites that this process holds.", len(worker.held()))
        broken = worker.files.broken if worker.files else 0
        yield GaugeMetricFamily("loopwatch_site_files_broken", "Site files that cannot be used.", broken)
        runs = CounterMetricFamily("loopwatch_job_runs", "Jobs that have ended.", labels=["kind"])
        seconds = CounterMetricFamily("loopwatch_job_seconds", "The time that they took.", labels=["kind"])
        waiting = GaugeMetricFamily("loopwatch_jobs_waiting", "Jobs that wait for a thread.", labels=["kind"])
        oldest = GaugeMetricFamily("loopwatch_job_running_seconds", "Age of the oldest running job.", labels=["kind"])
        for kind, usage in worker.scheduler.usage().items():
            runs.add_metric([kind], usage.ended)
            seconds.add_metric([kind], usage.seconds)
            waiting.add_metric([kind], usage.waiting)
            oldest.add_metric([kind], max(usage.running_seconds, default=0))
        yield from (runs, seconds, waiting, oldest)

    def _of_sites(self) -> Iterator[Metric]:
        statuses = site_metrics(self._worker.context, self._allowed)
        for name, meaning in _OF_SITES.items():
            family = GaugeMetricFamily(f"loopwatch_site_{name}", meaning, labels=["site"])
            for status in statuses:
                family.add_metric([status.site], getattr(status, name))
            yield family
        labels = ["site", "source"]
        up = GaugeMetricFamily("loopwatch_source_up", "Whether the source's last poll worked.", labels=labels)
        polled = GaugeMetricFamily("loopwatch_source_polled_timestamp_seconds", "When that was.", labels=labels)
        for status in statuses:
            for source, state in status.sources.items():
                up.add_metric([status.site, source], state.error is None)
                polled.add_metric([status.site, source], state.polled / SECOND)
        yield from (up, polled)
