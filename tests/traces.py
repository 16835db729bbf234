"""Gives a study a person with a long, unique name, and searches a home for it."""

import base64
import io
import re
import sqlite3
import zipfile
import zlib
from contextlib import closing, suppress

import duckdb
from pyarrow import parquet

NAME = "Wilhelmina0Quackenbush0Zygmunt"


def give_the_name(site):
    """A seventh person, with labelled walks in a folder of that name."""
    (site.study / NAME).mkdir()
    with site.trials() as trials:
        for row in trials[trials["subject"] == "s03"].to_dict("records"):
            file = row["chest"].replace("s03", NAME)
            (site.study / file).write_bytes((site.study / row["chest"]).read_bytes())
            trials.loc[len(trials)] = row | {"subject": NAME, "chest": file}


def withdraw(site):
    site.keep_trials(f"subject != '{NAME}'")


def traces(top):
    """The files and folders that hold the name, or most of it."""
    marks = [NAME[:11].encode(), NAME[-12:].encode()]
    return [
        path.relative_to(top)
        for path in sorted(top.rglob("*"))
        if any(mark in content for content in _unpacked(path) for mark in marks)
    ]


def _unpacked(path):
    yield path.name.encode()
    if not path.is_file():
        return
    yield (content := path.read_bytes())
    if path.suffix == ".html":
        yield from map(base64.b64decode, re.findall(rb'base64,([^"]+)', content))
    elif path.suffix == ".parquet":
        for column in parquet.read_table(io.BytesIO(content)).columns:
            yield from (bytes(part) for chunk in column.chunks for part in chunk.buffers() if part)
    elif zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            yield from map(archive.read, archive.namelist())
    elif path.suffix == ".db":
        # Dagster compresses its snapshots, and a deleted one may lie in a free page.
        for start in re.finditer(rb"\x78\x9c", content):
            with suppress(zlib.error):
                yield zlib.decompressobj().decompress(content[start.start() :][:4000])
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as connection:
            if connection.execute(
                "SELECT 1 FROM sqlite_master WHERE name = 'snapshots'"
            ).fetchone():
                bodies = connection.execute("SELECT snapshot_body FROM snapshots").fetchall()
                yield from (zlib.decompress(body) for [body] in bodies)
    elif ".duckdb" in path.suffixes:
        with duckdb.connect() as connection:
            connection.execute(f"ATTACH '{path}' AS held (READ_ONLY)")
            tables = "SELECT schema_name || '.' || table_name FROM duckdb_tables()"
            for [table] in connection.execute(tables).fetchall():
                rows = f"SELECT string_agg(t::VARCHAR) FROM held.{table} AS t"
                yield str(connection.execute(rows).fetchall()).encode()
