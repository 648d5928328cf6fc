"""When a worker with many sites judges each. docs/operate/workers.md gives the rules.

Most findings need hours of readings, so each site waits for its turn. Cold or scalding water and a stopped
pump show before their findings open, and a site that shows them is judged as soon as each step is whole.
"""

import zlib
from dataclasses import dataclass
from typing import Self

from monitor.checking.grid import STEP
from monitor.judging.queries import Progress
from monitor.readings import MINUTE
from monitor.results import Judgement

SITES_A_MINUTE = 25  # that one worker judges in their turn; engineering judgement: about 6 % of a core
_MOST_BETWEEN_TURNS = 10 * MINUTE  # well under the 25 minutes from the first sign of cool water to its finding
_DELIVERY = MINUTE  # that a live reading may take to arrive; engineering judgement
LONGEST_WAIT = _MOST_BETWEEN_TURNS + _DELIVERY


def turn_of(site_id: str) -> int:
    """Milliseconds by which a site's recurring work is shifted, so that not all sites' falls due together."""
    return zlib.crc32(site_id.encode(errors="replace"))


def between_turns(site_count: int) -> int:
    """0 where the sites are so few that each is judged at every reading."""
    minutes = -(-site_count // SITES_A_MINUTE)
    return 0 if minutes <= 1 else min(minutes * MINUTE, _MOST_BETWEEN_TURNS)


@dataclass(frozen=True)
class Pace:
    """What the last judgement of a site says about the next."""

    revision: int
    judged_at: int
    turn: int
    """Sets when its turns come, so that the sites' fits, which all fall due at midnight, are spread too."""
    decided: int
    """The end of the last whole step."""
    interval: int
    """Between readings."""
    is_urgent: bool

    @classmethod
    def after(cls, site_id: str, revision: int, judgement: Judgement, last_reading: int, now: int) -> Self:
        end, turn = judgement.end or last_reading, turn_of(site_id)
        return cls(revision, now, turn, end // STEP * STEP, end - last_reading, judgement.expects_urgent)

    def can_wait(self, progress: Progress, now: int, every: int) -> bool:
        if not every or progress.revision != self.revision or progress.error or not progress.unjudged:
            return False
        times, step_end = [since for _, since in progress.unjudged], self.decided + STEP
        # Late readings, a file's and a sign-off's changes are older than that when they come.
        if min(times) <= now - every - _DELIVERY:
            return False
        # The last points of a minute may come just after the first, and change the step that those completed.
        if self.is_urgent and (min(times) < self.decided or max(max(times) + self.interval, now) >= step_end):
            return False
        return (now - self.turn) // every == (self.judged_at - self.turn) // every
