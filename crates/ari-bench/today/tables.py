"""The same rows as CSV, JSON lines, an SQLite file and an SQL dump."""

import csv
import io
import json
import sqlite3
from contextlib import closing

from archives import MAX_BYTES

Rows = list[dict[str, str]]


def read_csv(file: bytes) -> Rows:
    return list(csv.DictReader(io.StringIO(file.decode())))


def json_lines(rows: Rows) -> bytes:
    return b"".join(f"{json.dumps(row)}\n".encode() for row in rows)[:MAX_BYTES]


def _load(rows: Rows) -> sqlite3.Connection:
    columns = [f"c{number} numeric" for number in range(len(rows[0]))]
    connection = sqlite3.connect(":memory:")
    connection.execute(f"create table data ({', '.join(columns)})")
    insert = f"insert into data values ({','.join('?' for _ in columns)})"
    connection.executemany(insert, (list(row.values()) for row in rows))
    connection.execute("create index by_first on data (c0)")
    connection.commit()
    return connection


def database(rows: Rows) -> bytes:
    with closing(_load(rows)) as connection:
        return connection.serialize()[:MAX_BYTES]


def sql_dump(rows: Rows) -> bytes:
    with closing(_load(rows)) as connection:
        return "".join(f"{statement}\n" for statement in connection.iterdump()).encode()
