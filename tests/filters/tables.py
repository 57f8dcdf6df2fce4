"""A caller's own tables, on either database."""

import uuid

from sqlalchemy import Column, Integer, MetaData, Table, event, select


class Database:
    """`run` calls a function with a connection. `collation` is one that is not the default."""

    def __init__(self, run, collation):
        self.run, self.collation = run, collation

    def sql(self, statement):
        self.run(lambda connection: connection.exec_driver_sql(statement))

    def table(self, rows, **types):
        """Its column `n` has each row's position."""
        columns = [Column(name, kind) for name, kind in {"n": Integer, **types}.items()]
        table = Table(f"t{uuid.uuid4().hex}", MetaData(), *columns)
        self.run(table.create)
        names = table.c.keys()
        if values := [dict(zip(names, (n, *row), strict=True)) for n, row in enumerate(rows)]:
            self.run(lambda connection: connection.execute(table.insert(), values))
        return table

    def passing(self, table, clause):
        query = select(table.c.n).where(clause).order_by(table.c.n)
        return self.run(lambda connection: connection.scalars(query).all())

    def plan(self, table, clause):
        """For the statement as it is sent, with its values bound."""

        def explained(connection):
            prefix = "EXPLAIN QUERY PLAN " if connection.dialect.name == "sqlite" else "EXPLAIN "

            def explain(_connection, _cursor, statement, parameters, *_):
                return prefix + statement, parameters

            event.listen(connection, "before_cursor_execute", explain, retval=True)
            try:
                rows = connection.execute(select(table.c.n).where(clause)).cursor.fetchall()
            finally:
                event.remove(connection, "before_cursor_execute", explain)
            return "\n".join(row[-1] for row in rows)

        return self.run(explained)
