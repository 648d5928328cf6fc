"""The outbox: a row for each notice and channel. Rows stay for a year after sending, as the delivery log."""

from sqlalchemy import JSON, BigInteger, Column, ForeignKey, Index, Integer, LargeBinary, Table, Text, UniqueConstraint

from monitor.store.tables import Serial, metadata

outbox = Table(
    "outbox",
    metadata,
    Column("key", Serial, primary_key=True),
    Column("site", Text, nullable=False),
    Column("channel", Text, nullable=False),
    Column("notice", Text, nullable=False),
    Column("title", Text, nullable=False),
    Column("body", Text, nullable=False),
    Column("severity", Text, nullable=False),
    Column("link", Text),
    Column("created", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("due", BigInteger, nullable=False),
    Column("attempts", Integer, nullable=False),
    Column("attempted", BigInteger),
    Column("sent", BigInteger),
    Column("error", Text),
    Column("failing_since", BigInteger),
    # Fingerprints of the channel's targets that already have the notice, and after a `!` of those that refused it.
    Column("reached", JSON, nullable=False),
    Column("lease", Text),
    Column("lease_until", BigInteger),
    UniqueConstraint("notice", "site", "channel"),
    Index(None, "state", "site", "channel"),
    Index(None, "site", "channel", "key"),
    sqlite_autoincrement=True,
)

outbox_attachments = Table(
    "outbox_attachments",
    metadata,
    Column("entry", BigInteger, ForeignKey("outbox.key"), primary_key=True),
    Column("position", Integer, primary_key=True),
    Column("name", Text, nullable=False),
    Column("content", LargeBinary, nullable=False),
)
