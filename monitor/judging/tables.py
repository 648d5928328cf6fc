"""Results, and the zeroings and baselines that the checks are given. Every change here needs a migration."""

import sqlalchemy as sa

from monitor.store.tables import Serial, metadata

judging = sa.Table(
    "judging",
    metadata,
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("revision", sa.BigInteger, nullable=False),
    sa.Column("version", sa.Text),
    sa.Column("resume_at", sa.BigInteger),
    sa.Column("error", sa.Text),
)
checkpoints = sa.Table(
    "checkpoints",
    metadata,
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("time", sa.BigInteger, primary_key=True),
    sa.Column("state", sa.Text, nullable=False),
)
verdicts = sa.Table(
    "verdicts",
    metadata,
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("asset", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("status", sa.Text, nullable=False),
    sa.Column("as_of", sa.BigInteger),
    sa.Column("last_reading", sa.BigInteger),
    sa.Column("details", sa.JSON, nullable=False),
)
findings = sa.Table(
    "findings",
    metadata,
    sa.Column("key", Serial, primary_key=True),
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), nullable=False),
    sa.Column("asset", sa.Text, nullable=False),
    sa.Column("code", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("severity", sa.Text, nullable=False),
    sa.Column("started", sa.BigInteger, nullable=False),
    sa.Column("opened", sa.BigInteger, nullable=False),
    sa.Column("ended", sa.BigInteger),
    sa.Column("closed", sa.BigInteger),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("causes", sa.JSON, nullable=False),
    sa.Column("check_first", sa.Text, nullable=False),
    sa.Column("excess_kwh_year", sa.Double),
    sa.Column("excess_cost_year", sa.Double),
    sa.Column("under_review", sa.Boolean, nullable=False),
    sa.UniqueConstraint("site", "asset", "code", "subject", "started"),
    sa.Index(None, "site", "closed"),
    sa.Index(None, "site", "under_review"),
    sqlite_autoincrement=True,
)

# The faults whose repair is being checked, and since when. The alerts keep it up to date.
recoveries = sa.Table(
    "recoveries",
    metadata,
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("asset", sa.Text, primary_key=True),
    sa.Column("code", sa.Text, primary_key=True),
    sa.Column("since", sa.BigInteger, nullable=False),
)


# `figures` is little-endian float64: the slots' times within the UTC day, then a run for each of `names`.
traces = sa.Table(
    "traces",
    metadata,
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("asset", sa.Text, primary_key=True),
    sa.Column("day", sa.BigInteger, primary_key=True),
    sa.Column("names", sa.Text, nullable=False),
    sa.Column("figures", sa.LargeBinary, nullable=False),
)
# `figures` is little-endian float32: one figure in every slot of the block. With an empty asset, the block's sums.
trace_blocks = sa.Table(
    "trace_blocks",
    metadata,
    sa.Column("site", sa.Text, sa.ForeignKey("sites.id"), primary_key=True),
    sa.Column("start", sa.BigInteger, primary_key=True),
    sa.Column("asset", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("figures", sa.LargeBinary, nullable=False),
)


zeroings = sa.Table(
    "zeroings",
    metadata,
    sa.Column("key", Serial, primary_key=True),
    sa.Column("site", sa.Text, nullable=False, index=True),
    sa.Column("point", sa.Text, nullable=False),
    sa.Column("reference", sa.Text, nullable=False),
    sa.Column("offset_k", sa.Double, nullable=False),
    sa.Column("error_k", sa.Double, nullable=False),
    sa.Column("time", sa.BigInteger, nullable=False),
    sa.Column("applies_from", sa.BigInteger, nullable=False),
    sa.Column("method", sa.Text, nullable=False),
    sa.Column("user_name", sa.Text, nullable=False),
    sqlite_autoincrement=True,
)
baselines = sa.Table(
    "baselines",
    metadata,
    sa.Column("run", sa.BigInteger, sa.ForeignKey("commissioning_runs.key"), primary_key=True, autoincrement=False),
    sa.Column("site", sa.Text, nullable=False, index=True),
    sa.Column("asset", sa.Text, nullable=False),
    sa.Column("time", sa.BigInteger, nullable=False),
    sa.Column("ua", sa.Double),
    sa.Column("scatter", sa.Double),
    sa.Column("flow", sa.Double),
)


# Each text that a site's file has had, so that an edit can be taken back and a backup holds the file.
site_versions = sa.Table(
    "site_versions",
    metadata,
    sa.Column("key", Serial, primary_key=True),
    sa.Column("site", sa.Text, nullable=False, index=True),
    sa.Column("time", sa.BigInteger, nullable=False),
    # Null for a change to the file itself.
    sa.Column("user_name", sa.Text),
    sa.Column("summary", sa.Text, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("is_creation", sa.Boolean, nullable=False),
    sqlite_autoincrement=True,
)
