"""Commissioning runs and what they record."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "commissioning_runs",
        sa.Column("key", _Serial, nullable=False),
        sa.Column("site", sa.Text, nullable=False),
        sa.Column("asset", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("open_asset", sa.Text),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("started", sa.BigInteger, nullable=False),
        sa.Column("started_by", sa.Text, nullable=False),
        sa.Column("ended", sa.BigInteger),
        sa.Column("ended_by", sa.Text),
        sa.Column("signed_by", sa.Text),
        sa.Column("frozen", sa.Text),
        sa.PrimaryKeyConstraint("key", name="pk_commissioning_runs"),
        sa.UniqueConstraint("site", "open_asset", name="uq_commissioning_runs_site_open_asset"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "commissioning_entries",
        sa.Column("key", _Serial, nullable=False),
        sa.Column("run", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("time", sa.BigInteger, nullable=False),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.Column("struck", sa.Boolean, nullable=False),
        sa.Column("content", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_commissioning_entries"),
        sa.ForeignKeyConstraint(["run"], ["commissioning_runs.key"], name="fk_commissioning_entries_run"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_commissioning_entries_run", "commissioning_entries", ["run"])
    op.create_table(
        "zeroings",
        sa.Column("key", _Serial, nullable=False),
        sa.Column("site", sa.Text, nullable=False),
        sa.Column("point", sa.Text, nullable=False),
        sa.Column("reference", sa.Text, nullable=False),
        sa.Column("offset_k", sa.Double, nullable=False),
        sa.Column("error_k", sa.Double, nullable=False),
        sa.Column("time", sa.BigInteger, nullable=False),
        sa.Column("applies_from", sa.BigInteger, nullable=False),
        sa.Column("method", sa.Text, nullable=False),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_zeroings"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_zeroings_site", "zeroings", ["site"])
    op.create_table(
        "baselines",
        sa.Column("run", sa.BigInteger, nullable=False, autoincrement=False),
        sa.Column("site", sa.Text, nullable=False),
        sa.Column("asset", sa.Text, nullable=False),
        sa.Column("time", sa.BigInteger, nullable=False),
        sa.Column("ua", sa.Double),
        sa.Column("scatter", sa.Double),
        sa.Column("flow", sa.Double),
        sa.PrimaryKeyConstraint("run", name="pk_baselines"),
        sa.ForeignKeyConstraint(["run"], ["commissioning_runs.key"], name="fk_baselines_run"),
    )
    op.create_index("ix_baselines_site", "baselines", ["site"])
