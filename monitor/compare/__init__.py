"""Readings against design: figures, findings and a verdict for each asset. docs/methods/checks.md gives the methods.

Nothing here reads a database or a clock.
"""

from monitor.compare.as_json import finding_json, judgement_json
from monitor.compare.engine import METHOD_VERSION, REACH, judge, judge_in_parts, lookback
from monitor.compare.summary import baseline_of

__all__ = [
    "METHOD_VERSION",
    "REACH",
    "baseline_of",
    "finding_json",
    "judge",
    "judge_in_parts",
    "judgement_json",
    "lookback",
]
