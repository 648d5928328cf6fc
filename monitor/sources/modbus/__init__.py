"""Reads points from Modbus devices, and never writes. docs/modbus.md describes the keys."""

from monitor.sources.modbus.driver import ModbusDriver

__all__ = ["ModbusDriver"]
