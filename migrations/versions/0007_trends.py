"""Packed traces and maintenance events."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.drop_table("traces")
    # Traces are derived: with no version, every site is judged again from its readings.
    op.execute("UPDATE judging SET version = NULL")
    op.create_table(
        "traces",
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("day", sa.BigInteger(), nullable=False),
        sa.Column("names", sa.Text(), nullable=False),
        sa.Column("figures", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_traces_site")),
        sa.PrimaryKeyConstraint("site", "asset", "day", name=op.f("pk_traces")),
    )
    op.create_table(
        "trace_blocks",
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("figures", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_trace_blocks_site")),
        sa.PrimaryKeyConstraint("site", "start", "asset", "name", name=op.f("pk_trace_blocks")),
    )
    op.create_table(
        "maintenance_events",
        sa.Column("key", sa.Integer(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("asset", sa.Text(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("user_name", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["site"], ["sites.id"], name=op.f("fk_maintenance_events_site")),
        sa.PrimaryKeyConstraint("key", name=op.f("pk_maintenance_events")),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_maintenance_events_site"), "maintenance_events", ["site"])
