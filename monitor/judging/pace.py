"""When a worker with many sites judges each. docs/operate/workers.md gives the rules.

The checks decide on whole steps only, so a reading in the middle of a step can wait: no finding comes later for it.
"""

import zlib
from dataclasses import dataclass
from typing import Self

from monitor.checking.grid import STEP
from monitor.judging.queries import Progress
from monitor.readings import DAY, MINUTE
from monitor.results import Judgement

MOST_UNPACED = 10  # sites of one worker that are judged at every reading; engineering judgement: 2 % of a core
LONGEST_WAIT = 2 * STEP  # for the end of the step, and then for a slow source or a turn at midnight
_MIDNIGHT_SPREAD = 4 * MINUTE  # a day's fits and its checkpoint fall due at midnight UTC; less than a step


@dataclass(frozen=True)
class Pace:
    """What the last judgement of a site says about the next."""

    revision: int
    decided: int
    """The end of the last whole step."""
    interval: int
    """Between readings."""
    lag: int
    """How long after their time the readings came, up to a step."""
    turn: int
    """How long the site waits for its turn after the next step."""
    is_urgent: bool

    @classmethod
    def after(cls, site_id: str, revision: int, judgement: Judgement, last_reading: int, now: int) -> Self:
        end, is_urgent = judgement.end or last_reading, judgement.expects_urgent
        decided = end // STEP * STEP
        takes_turn = (decided + STEP) % DAY == 0 and not is_urgent
        turn = zlib.crc32(site_id.encode(errors="replace")) % _MIDNIGHT_SPREAD if takes_turn else 0
        return cls(revision, decided, end - last_reading, min(max(now - end, 0), STEP), turn, is_urgent)

    def can_wait(self, progress: Progress, now: int) -> bool:
        """Whether the changes are only readings of a step that is still under way."""
        if progress.revision != self.revision or progress.error or not progress.unjudged:
            return False
        times, step_end = [since for _, since in progress.unjudged], self.decided + STEP
        # The last points of a minute often come just after the first, and change the step that those completed.
        if min(times) < self.decided - (0 if self.is_urgent else STEP):
            return False
        # The clock counts too: a source may stop, or send a whole step at once.
        if not self.decided - STEP <= now < step_end + max(self.lag, self.turn):
            return False
        return bool(self.turn) or max(times) + self.interval < step_end
