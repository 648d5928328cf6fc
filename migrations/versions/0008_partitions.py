"""Readings partitioned by time on PostgreSQL, and the line of retention."""

import sqlalchemy as sa
from alembic import op

from monitor.readings import DAY
from monitor.store.partitions import prepare_partitions

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "retention",
        sa.Column("site", sa.Text, nullable=False),
        sa.Column("retained_from", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("site", name="pk_retention"),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name="fk_retention_site"),
    )
    if op.get_context().dialect.name == "postgresql":
        _partition_readings()


def _partition_readings() -> None:
    connection = op.get_bind()
    op.execute("LOCK TABLE readings IN ACCESS EXCLUSIVE MODE")
    # A view follows its table through a renaming. Defining it again keeps its grants and the views built on it.
    view = connection.scalar(sa.text("SELECT pg_get_viewdef('readings_view')"))
    op.execute("ALTER TABLE readings RENAME TO unpartitioned_readings")
    op.execute("CREATE TABLE readings (LIKE unpartitioned_readings) PARTITION BY RANGE (time)")
    days = connection.scalars(sa.text(f"SELECT MIN(time) FROM unpartitioned_readings GROUP BY time / {DAY}")).all()
    prepare_partitions(connection, days)
    op.execute("INSERT INTO readings SELECT * FROM unpartitioned_readings")
    op.execute(f"CREATE OR REPLACE VIEW readings_view AS {view}")
    op.execute("DROP TABLE unpartitioned_readings")
    op.create_primary_key("pk_readings", "readings", ["point", "time"])
