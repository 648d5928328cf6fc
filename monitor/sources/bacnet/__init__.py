"""Reads a BACnet/IP device, by unicast only. docs/bacnet.md describes it."""

from monitor.sources.bacnet.driver import BacnetDriver as Driver

__all__ = ["Driver"]
