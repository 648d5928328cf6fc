"""Readings partitioned by time, and how far back raw readings are kept."""

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    pass
