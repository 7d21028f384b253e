"""Wardkey, on SQLite or PostgreSQL, at any size."""

import contextlib
import json
import os
import sqlite3
from collections.abc import Iterable
from pathlib import Path

from . import population
from .fixture import SMALL
from .postgres import USER
from .processes import run
from .server import Server

SETTINGS = {
    "WARDKEY_RATE_LIMITS": "off",
    # The first would fall due at once, where a real instance makes one in six hours.
    "WARDKEY_BACKUP_INTERVAL": "off",
    "WARDKEY_BACKUP_BEFORE_MIGRATION": "off",
}


class Wardkey(Server):
    """On SQLite."""

    def version(self) -> str:
        return run([self.rig.wardkey, "--version"]).strip()

    def prepare(self) -> None:
        self.keep(self.name, self.fill)

    def set_up(self) -> None:
        self.copy_kept(self.name)
        self.open_database()
        # Migrates data that an earlier version prepared, which no timed start should do.
        self.start()
        self.stop()

    def start_empty(self) -> float | None:
        if self.size != SMALL:
            return None
        self.create_database("first")
        return self.start_on("first")

    def start(self) -> float:
        return self.start_on("kept")

    def start_on(self, database: str) -> float:
        return self.launch([self.rig.wardkey, "serve"], "/readyz", self.environment(database))

    def environment(self, database: str) -> dict[str, str]:
        own = {
            "WARDKEY_LISTEN": f"127.0.0.1:{self.port}",
            "WARDKEY_ISSUER": self.origin,
            "WARDKEY_DATABASE_URL": self.url(database),
            "WARDKEY_KEYS_DIR": f"{database}-keys",
        }
        return dict(os.environ) | SETTINGS | own

    def fill(self) -> None:
        self.open_database()
        file = self.folder / "directory.json"
        file.write_text(json.dumps(population.directory(self.size, self.rig.password_hash)))
        run([self.rig.wardkey, "apply", file], env=self.environment("kept"), cwd=self.folder)
        self.multiply_user()

    def url(self, database: str) -> str:
        return f"sqlite:{database}.db"

    def open_database(self) -> None:
        """SQLite needs no server."""

    def create_database(self, name: str) -> None:
        """Wardkey creates the file."""

    def multiply_user(self) -> None:
        with contextlib.closing(sqlite3.connect(self.folder / "kept.db")) as database:

            def columns_of(table: str) -> list[str]:
                return [column[1] for column in database.execute(f"PRAGMA table_info({table})")]

            # Only for this connection, which leaves the file in WAL mode as it found it.
            for setting in ("journal_mode = OFF", "synchronous = OFF", "cache_size = -2000000"):
                database.execute(f"PRAGMA {setting}")
            database.execute(population.STAGE)
            insert = "INSERT INTO people VALUES (?, ?, ?, ?)"
            database.executemany(insert, population.people(self.size))
            for statement in population.copies(self.size, columns_of):
                database.execute(statement)
            database.commit()
            database.execute("PRAGMA journal_mode = WAL")

    def database_bytes(self) -> int | None:
        return (self.folder / "kept.db").stat().st_size

    def database_files(self) -> Iterable[Path]:
        return [self.folder / "kept.db"]


class WardkeyOnPostgres(Wardkey):
    def url(self, database: str) -> str:
        assert self.database
        name = "postgres" if database == "kept" else database
        return f"postgres://{USER}@127.0.0.1:{self.database.port}/{name}"

    def open_database(self) -> None:
        self.start_database()

    def create_database(self, name: str) -> None:
        assert self.database
        self.database.sql(f"CREATE DATABASE {name} TEMPLATE template0")

    def multiply_user(self) -> None:
        assert self.database
        sql = self.database.sql

        def columns_of(table: str) -> list[str]:
            listing = "SELECT column_name FROM information_schema.columns"
            return sql(
                f"{listing} WHERE table_schema = 'public' AND table_name = '{table}'"
            ).split()

        rows = "".join("\t".join(map(str, row)) + "\n" for row in population.people(self.size))
        copies = ";\n".join(population.copies(self.size, columns_of))
        # Only tables with rows are analysed, as autovacuum would leave it.
        settle = f"VACUUM ANALYZE {', '.join(population.TABLES)}"
        sql(f"{population.STAGE};\nCOPY people FROM STDIN;\n{rows}\\.\n{copies};\n{settle};")

    def database_bytes(self) -> int | None:
        return Server.database_bytes(self)

    def database_files(self) -> Iterable[Path]:
        return Server.database_files(self)
