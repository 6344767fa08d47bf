"""Pattern queries through psycopg 3. The PG* variables say where the server is."""

import unittest
from decimal import Decimal

import psycopg

FALLS = """
    SELECT * FROM prices MATCH_RECOGNIZE (
      ORDER BY day MEASURES FIRST(day) AS began, LAST(price) AS bottom
      PATTERN (down down?) DEFINE down AS price <= PREV(price) - {})
"""
INSIDE = "SELECT * FROM rpr($$" + FALLS.format("%s") + "$$)"
AS_ARGUMENT = "SELECT * FROM rpr($$" + FALLS.format("$1") + "$$, %s)"
BY_ONE = [(2, Decimal(8)), (4, Decimal(6))]
BY_TWO = [(2, Decimal(8)), (4, Decimal(7))]


class Psycopg(unittest.TestCase):
    def setUp(self):
        self.connection = psycopg.connect()
        self.addCleanup(self.connection.close)

    def rows(self, statement, *values, **options):
        return self.connection.execute(statement, values, **options).fetchall()

    def test_placeholder_in_the_text(self):
        self.assertEqual(self.rows(INSIDE, 1), BY_ONE)
        self.assertEqual(self.rows(INSIDE, Decimal("1.5"), binary=True), BY_TWO)

    def test_untyped_string_takes_the_type_of_its_use(self):
        self.assertEqual(self.rows(INSIDE, "2"), BY_TWO)
        self.assertEqual(self.rows(AS_ARGUMENT, "2"), BY_TWO)

    def test_prepared_until_the_plan_is_generic(self):
        for _ in range(5):
            self.assertEqual(self.rows(INSIDE, 1, prepare=True), BY_ONE)
            self.assertEqual(self.rows(INSIDE, 2, prepare=True), BY_TWO)

    def test_described_before_it_runs(self):
        statement = INSIDE.replace("%s", "$1").encode()
        self.connection.pgconn.prepare(b"falls", statement)
        described = self.connection.pgconn.describe_prepared(b"falls")
        types = psycopg.postgres.types
        self.assertEqual(
            [(described.fname(i), types[described.ftype(i)].name) for i in range(2)],
            [(b"began", "int4"), (b"bottom", "numeric")],
        )
        self.assertEqual(types[described.param_type(0)].name, "numeric")

    def test_server_side_cursor(self):
        with self.connection.cursor("falls") as cursor:
            cursor.execute(INSIDE, [1])
            self.assertEqual([column.name for column in cursor.description], ["began", "bottom"])
            self.assertEqual(cursor.description[1].scale, 1)
            self.assertEqual(cursor.fetchmany(1) + cursor.fetchall(), BY_ONE)

    def test_client_side_binding(self):
        cursor = psycopg.ClientCursor(self.connection)
        self.assertEqual(cursor.execute(AS_ARGUMENT, [2]).fetchall(), BY_TWO)

    def test_text_as_a_parameter_of_rpr_table(self):
        statement = "SELECT * FROM rpr_table(%s, %s::numeric) AS t(began int, bottom numeric)"
        self.assertEqual(self.rows(statement, FALLS.format("$1"), "2"), BY_TWO)

    def test_error_points_into_the_statement(self):
        statement = "SELECT * FROM rpr($$" + FALLS.format("nothing") + "$$)"
        with self.assertRaises(psycopg.errors.UndefinedColumn) as caught:
            self.connection.execute(statement)
        self.assertEqual(
            int(caught.exception.diag.statement_position), statement.index("nothing") + 1
        )


if __name__ == "__main__":
    unittest.main()
