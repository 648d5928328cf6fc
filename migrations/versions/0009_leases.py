"""Workers, and the leases by which they divide the sites."""

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    pass
