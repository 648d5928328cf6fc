"""Readings partitioned by time on PostgreSQL, and the line of retention."""

import sqlalchemy as sa
from alembic import op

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
