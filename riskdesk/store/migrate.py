"""Bringing a database's tables up to this release's."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from riskdesk.errors import RiskdeskError
from riskdesk.version import __version__

MIGRATIONS = Path(__file__).with_name("migrations")
# Files are named NNNN_what.py after their revision, so a current database opens without importing Alembic.
REVISIONS = sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def check_revision(revision: str, what: str) -> None:
    if revision not in REVISIONS:
        raise RiskdeskError(
            f"{what} was written by a newer release of riskdesk (schema {revision}; release {__version__} "
            f"knows up to {REVISIONS[-1]}). Nothing was changed. Upgrade riskdesk."
        )


def is_current(connection: Connection) -> bool:
    if not inspect(connection).has_table("alembic_version"):
        return False
    revision = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    if revision is not None:
        check_revision(revision, "The database")
    return bool(revision == REVISIONS[-1])


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Migrate within the caller's write transaction: a second process waits, then finds nothing to do."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)
