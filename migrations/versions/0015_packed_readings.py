"""On PostgreSQL, a table for finished days. It starts empty: workers pack what is stored, in the background."""

from alembic import op

revision = "0015"
down_revision = "0014"

_TABLE = """
CREATE TABLE packed_readings (
    day bigint NOT NULL,
    first bigint NOT NULL,
    last bigint NOT NULL,
    point integer NOT NULL,
    count integer NOT NULL,
    import_key bigint,
    base float8,
    per_unit float8,
    unit_zero float8,
    unit_scale float8,
    gaps integer[] NOT NULL,
    millis smallint[],
    levels smallint[],
    floats float8[],
    import_keys bigint[],
    CONSTRAINT pk_packed_readings PRIMARY KEY (point, day)
)"""
_UNPACKED = """
CREATE VIEW unpacked_readings AS
SELECT point, day, day + 1000 * one.seconds + COALESCE(one.milli, 0) AS time,
       COALESCE(one.plain, ((one.level + base) / per_unit - unit_zero) * unit_scale) AS value,
       COALESCE(NULLIF(one.own_import, 0), import_key) AS import_key
FROM packed_readings, LATERAL (
    SELECT SUM(gap) OVER (ORDER BY place ROWS UNBOUNDED PRECEDING) AS seconds, milli, level, plain, own_import
    FROM unnest(gaps, millis, levels, floats, import_keys)
    WITH ORDINALITY AS element (gap, milli, level, plain, own_import, place)
) AS one"""
_READINGS_OF = """
SELECT points.site, points.id AS point, to_timestamp(readings.time / 1000.0) AS time,
       readings.value / points.unit_scale + points.unit_zero AS value, points.unit, readings.value AS value_si
FROM {} AS readings JOIN points ON points.key = readings.point"""


def upgrade() -> None:
    if op.get_context().dialect.name == "postgresql":
        op.execute(_TABLE)
        op.execute(_UNPACKED)
        # Replacing the view keeps its grants, and the views that are built on it.
        both = " UNION ALL ".join(map(_READINGS_OF.format, ("readings", "unpacked_readings")))
        op.execute(f"CREATE OR REPLACE VIEW readings_view AS {both}")
