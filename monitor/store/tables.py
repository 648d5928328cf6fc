"""The tables. Times are milliseconds since 1970 in UTC. Every change here needs a migration."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)

# SQLite numbers a key by itself only if its type is INTEGER, which has 64 bits there.
Serial = BigInteger().with_variant(Integer, "sqlite")

sites = Table(
    "sites",
    metadata,
    Column("id", Text, primary_key=True),
)

points = Table(
    "points",
    metadata,
    Column("key", Integer, primary_key=True),
    Column("site", Text, ForeignKey("sites.id"), nullable=False),
    Column("id", Text, nullable=False),
    Column("quantity", Text, nullable=False),
    Column("unit", Text, nullable=False),
    Column("unit_scale", Double, nullable=False),
    Column("unit_zero", Double, nullable=False),
    UniqueConstraint("site", "id"),
)

imports = Table(
    "imports",
    metadata,
    Column("key", Serial, primary_key=True),
    Column("site", Text, ForeignKey("sites.id"), nullable=False, index=True),
    Column("source", Text),
    Column("file", Text, nullable=False),
    Column("time", BigInteger, nullable=False),
    Column("stored", BigInteger, nullable=False),
    Column("unchanged", BigInteger, nullable=False),
    Column("replaced", BigInteger, nullable=False),
    Column("first_reading", BigInteger),
    Column("last_reading", BigInteger),
    sqlite_autoincrement=True,
)

# The large tables have no foreign keys: PostgreSQL would check each row of a bulk load by itself.
readings = Table(
    "readings",
    metadata,
    Column("point", Integer, primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("value", Double, nullable=False),
    Column("import_key", BigInteger),
    sqlite_with_rowid=False,
)

replaced_readings = Table(
    "replaced_readings",
    metadata,
    Column("replaced_by", BigInteger, primary_key=True),
    Column("point", Integer, primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("value", Double, nullable=False),
    Column("import_key", BigInteger),
    sqlite_with_rowid=False,
)

repeated_runs = Table(
    "repeated_runs",
    metadata,
    Column("import_key", BigInteger, primary_key=True),
    Column("point", Integer, primary_key=True),
    Column("first", BigInteger, primary_key=True),
    Column("last", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

rollups = Table(
    "rollups",
    metadata,
    Column("point", Integer, primary_key=True),
    Column("span", Integer, primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("count", Integer, nullable=False),
    Column("minimum", Double, nullable=False),
    Column("mean", Double, nullable=False),
    Column("maximum", Double, nullable=False),
    sqlite_with_rowid=False,
)

source_states = Table(
    "source_states",
    metadata,
    Column("site", Text, ForeignKey("sites.id"), primary_key=True),
    Column("source", Text, primary_key=True),
    Column("polled", BigInteger, nullable=False),
    Column("error", Text),
)

source_files = Table(
    "source_files",
    metadata,
    Column("site", Text, ForeignKey("sites.id"), primary_key=True),
    Column("source", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("signature", Text, nullable=False),
    Column("seen", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("readings", BigInteger, nullable=False),
)

# A row for each change, so that one written while the site is being judged cannot be lost.
unjudged = Table(
    "unjudged",
    metadata,
    Column("key", Serial, primary_key=True),
    Column("site", Text, ForeignKey("sites.id"), nullable=False, index=True),
    Column("since", BigInteger, nullable=False),
    sqlite_autoincrement=True,
)

judging = Table(
    "judging",
    metadata,
    Column("site", Text, ForeignKey("sites.id"), primary_key=True),
    Column("revision", BigInteger, nullable=False),
    Column("version", Text),
    Column("resume_at", BigInteger),
    Column("error", Text),
)

checkpoints = Table(
    "checkpoints",
    metadata,
    Column("site", Text, ForeignKey("sites.id"), primary_key=True),
    Column("time", BigInteger, primary_key=True),
    Column("state", Text, nullable=False),
)

verdicts = Table(
    "verdicts",
    metadata,
    Column("site", Text, ForeignKey("sites.id"), primary_key=True),
    Column("asset", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("as_of", BigInteger),
    Column("last_reading", BigInteger),
    Column("details", JSON, nullable=False),
)

findings = Table(
    "findings",
    metadata,
    Column("key", Serial, primary_key=True),
    Column("site", Text, ForeignKey("sites.id"), nullable=False),
    Column("asset", Text, nullable=False),
    Column("code", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("severity", Text, nullable=False),
    Column("started", BigInteger, nullable=False),
    Column("opened", BigInteger, nullable=False),
    Column("ended", BigInteger),
    Column("closed", BigInteger),
    Column("message", Text, nullable=False),
    Column("causes", JSON, nullable=False),
    Column("check_first", Text, nullable=False),
    Column("excess_kwh_year", Double),
    Column("excess_cost_year", Double),
    Column("under_review", Boolean, nullable=False),
    UniqueConstraint("site", "asset", "code", "subject", "started"),
    Index(None, "site", "closed"),
    Index(None, "site", "under_review"),
    sqlite_autoincrement=True,
)
