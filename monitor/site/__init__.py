"""The site file: one building's points, assets and limits, in SI. docs/site-file.md describes the format."""

from monitor.site.alerts import Channel, Heartbeat
from monitor.site.assets import Asset, Circuit, Exchanger, Insulation, Loop, Pipe, Pump, Tank, Valve
from monitor.site.bacnet import BacnetSource
from monitor.site.document import Mistake, Place, SiteError
from monitor.site.fields import Flow
from monitor.site.loading import load_site, parse_site
from monitor.site.modbus import ModbusSource
from monitor.site.model import Energy, Site
from monitor.site.mqtt import MqttSource
from monitor.site.points import Accuracy, FolderSource, LiveSource, Point
from monitor.site.rules import EffectiveLimits, Limits, Profile
from monitor.site.units import Display

__all__ = [
    "Accuracy", "Asset", "BacnetSource", "Channel", "Circuit", "Display", "EffectiveLimits", "Energy", "Exchanger",
    "Flow", "FolderSource", "Heartbeat", "Insulation", "Limits", "LiveSource", "Loop", "Mistake", "ModbusSource",
    "MqttSource", "Pipe", "Place", "Point", "Profile", "Pump", "Site", "SiteError", "Tank", "Valve", "load_site",
    "parse_site",
]  # fmt: skip
