"""Makes the tables when they are first needed, in one schema for each size.

The schemas are left behind: the benchmark is meant for a throwaway server.
"""

from string import Template

from psql import Psql
from workload import Table


def use_table(psql: Psql, table: Table, rows: int) -> None:
    """Let the table's name stand for a table of this size."""
    schema = f"rpr_bench_{rows}"

    psql.run(f"CREATE SCHEMA IF NOT EXISTS {schema}")
    psql.run(f"SET search_path = {schema}, public")
    if psql.run(f"SELECT to_regclass('{schema}.{table.name}')").text:
        return
    if table.source:
        use_table(psql, table.source, rows)

    psql.run("SELECT setseed(0.5)")
    for statement in Template(table.create).substitute(rows=rows).split(";"):
        psql.run(statement)
    # Otherwise autovacuum and the checkpointer do this work while queries are timed.
    psql.run(f"VACUUM (FREEZE, ANALYZE) {table.name}")
    psql.run("CHECKPOINT")
