"""Every table of the record, and what the mirror needs of each."""

import importlib
import pkgutil
from functools import cache

import sqlalchemy as sa

from runout import storage
from runout.storage.schema import metadata


@cache
def record_tables() -> tuple[sa.Table, ...]:
    """Parents before their children, from whichever module defines them."""
    for module in pkgutil.iter_modules(storage.__path__, f"{storage.__name__}."):
        importlib.import_module(module.name)
    return tuple(metadata.sorted_tables)


def references_to(table: sa.Table) -> list[sa.ForeignKeyConstraint]:
    tables = table.metadata.tables.values()
    return [key for child in tables for key in child.foreign_key_constraints if key.referred_table is table]


def is_bulk(table: sa.Table) -> bool:
    """Signals and the like: large, and needed by no other row, so they can be sent in instalments."""
    large = table.info.get("bulk") or any(isinstance(column.type, sa.LargeBinary) for column in table.c)
    return bool(large) and not references_to(table)
