"""The outbox of notices, and the delivery log."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "outbox",
        sa.Column("key", sa.BigInteger().with_variant(sa.Integer, "sqlite")),
        sa.Column("site", sa.Text, nullable=False),
        sa.Column("channel", sa.Text, nullable=False),
        sa.Column("notice", sa.Text, nullable=False),
        sa.Column("title", sa.Text, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("severity", sa.Text, nullable=False),
        sa.Column("link", sa.Text),
        sa.Column("created", sa.BigInteger, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("due", sa.BigInteger, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("attempted", sa.BigInteger),
        sa.Column("sent", sa.BigInteger),
        sa.Column("error", sa.Text),
        sa.Column("failing_since", sa.BigInteger),
        sa.Column("reached", sa.JSON, nullable=False),
        sa.Column("lease", sa.Text),
        sa.Column("lease_until", sa.BigInteger),
        sa.PrimaryKeyConstraint("key", name="pk_outbox"),
        sa.UniqueConstraint("notice", "site", "channel", name="uq_outbox_notice_site_channel"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_outbox_state_site_channel", "outbox", ["state", "site", "channel"])
    op.create_index("ix_outbox_site_channel_key", "outbox", ["site", "channel", "key"])
    op.create_table(
        "outbox_attachments",
        sa.Column("entry", sa.BigInteger),
        sa.Column("position", sa.Integer),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary, nullable=False),
        sa.PrimaryKeyConstraint("entry", "position", name="pk_outbox_attachments"),
        sa.ForeignKeyConstraint(["entry"], ["outbox.key"], name="fk_outbox_attachments_entry"),
    )
