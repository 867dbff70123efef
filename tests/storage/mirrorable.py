"""The rules that a new table must keep for the mirror to carry it."""

import sqlalchemy as sa

from runout.storage.schema import Id, UtcTime

_PORTABLE = (sa.String, sa.Integer, sa.Float, sa.Boolean, sa.JSON, sa.LargeBinary, UtcTime)


def obstacles(table):
    """Why a table's rows cannot share a database with those of other stations."""
    unique = [c.columns for c in table.constraints if isinstance(c, sa.UniqueConstraint)]
    unique += [index.columns for index in table.indexes if index.unique]
    for columns in (table.primary_key.columns, *unique):
        if not any(getattr(column.type, "length", None) == Id.length for column in columns):
            yield f"{table.name}: the key ({', '.join(columns.keys())}) has no random id, so stations would collide"
    for column in table.c:
        if not isinstance(column.type, (sa.String, sa.Integer) if column.primary_key else _PORTABLE):
            yield f"{column}: a {type(column.type).__name__} does not reach PostgreSQL unchanged"
    if any(key.referred_table is table for key in table.foreign_key_constraints):
        yield f"{table.name}: it refers to itself, so its rows have no safe order"
