"""Loopwatch: design calculations for domestic hot water, checked against measurements."""
