"""Alerts and their history."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def upgrade() -> None:
    op.create_table(
        "alerts",
        sa.Column("key", _Serial, primary_key=True),
        sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), nullable=False),
        sa.Column("asset", sa.Text, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("severity", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("causes", sa.JSON, nullable=False),
        sa.Column("check_first", sa.Text, nullable=False),
        sa.Column("started", sa.BigInteger, nullable=False),
        sa.Column("ended", sa.BigInteger),
        sa.Column("raised", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("resolved", sa.BigInteger),
        sa.Column("acknowledged_by", sa.Text),
        sa.Column("acknowledged_at", sa.BigInteger),
        sa.Column("shelved_until", sa.BigInteger),
        sa.Column("confirmed", sa.BigInteger),
        sa.Column("announced", sa.BigInteger),
        sa.Column("reminded", sa.BigInteger),
        sa.Column("escalated", sa.Boolean, nullable=False),
        sa.Column("told", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_alerts_site_state", "alerts", ["site", "state"])
    op.create_table(
        "alert_events",
        sa.Column("key", _Serial, primary_key=True),
        sa.Column("alert", sa.BigInteger, sa.ForeignKey("alerts.key"), nullable=False),
        sa.Column("time", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("actor", sa.Text),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("notice", sa.Text),
        sa.Column("channels", sa.JSON, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_alert_events_alert", "alert_events", ["alert"])
    op.create_table(
        "alert_watches",
        sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
        sa.Column("turn", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.BigInteger),
        sa.Column("wake", sa.BigInteger),
        sa.Column("memory", sa.JSON, nullable=False),
    )
    op.create_table(
        "maintenance_windows",
        sa.Column("key", _Serial, primary_key=True),
        sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), nullable=False),
        sa.Column("starts", sa.BigInteger, nullable=False),
        sa.Column("ends", sa.BigInteger, nullable=False),
        sa.Column("assets", sa.JSON, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_maintenance_windows_site", "maintenance_windows", ["site"])
