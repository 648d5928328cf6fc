"""The scheduled jobs and use cases that join sources, store and comparison. Pages read `monitor.service.views`."""

from monitor.service.service import Health, Service

__all__ = ["Health", "Service"]
