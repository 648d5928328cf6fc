"""The usual live write on PostgreSQL, in one statement: readings that come after all that their points have."""

from typing import Any

from numpy.typing import NDArray
from sqlalchemy import Connection

from monitor.readings import DAY, HOUR, Floats, Times
from monitor.store import bulk

MOST_APPENDED = 5000  # readings; engineering judgement: COPY is quicker for more

_APPEND = f"""
WITH given AS (
    SELECT * FROM unnest(%s::integer[], %s::bigint[], %s::float8[]) AS given (point, time, value)
), new AS (
    INSERT INTO readings (point, time, value) SELECT * FROM given WHERE NOT EXISTS (
        SELECT FROM (SELECT point, MIN(time) AS start FROM given GROUP BY point) AS own
        WHERE (SELECT time FROM readings WHERE point = own.point AND time >= own.start LIMIT 1) IS NOT NULL
        OR (SELECT day FROM packed_readings WHERE point = own.point AND day > own.start - {DAY} LIMIT 1) IS NOT NULL
    ) RETURNING point, time, value
)
INSERT INTO rollups AS old (point, span, time, count, minimum, mean, maximum)
SELECT point, span, time - (time %% span + span) %% span, COUNT(*), MIN(value), SUM(value) / COUNT(*), MAX(value)
FROM new, (VALUES ({HOUR}), ({DAY})) AS spans (span) GROUP BY 1, 2, 3
ON CONFLICT (point, span, time) DO UPDATE SET
    count = old.count + excluded.count,
    minimum = LEAST(old.minimum, excluded.minimum),
    mean = old.mean + (excluded.mean - old.mean) * excluded.count / (old.count + excluded.count),
    maximum = GREATEST(old.maximum, excluded.maximum)"""


def append(connection: Connection, points: NDArray[Any], times: Times, values: Floats) -> bool:
    """With their rollups. False, with nothing written, where they have to be compared with what is stored."""
    if connection.dialect.name != "postgresql" or len(times) > MOST_APPENDED:
        return False
    arrays = [bulk.array_text(column) for column in (points, times, values)]
    return bool(bulk.driver(connection).execute(_APPEND, arrays).rowcount)
