# A database owner who is no superuser installs rpr, in a schema that has been
# filled with objects meant to be taken for the ones it uses.

use strict;
use warnings FATAL => 'all';

use RprTest::Server qw(start_server);
use Test::More;

my $node = start_server();
$node->safe_psql('postgres',
	'CREATE USER owner; CREATE USER guest; CREATE DATABASE shop OWNER owner');

# The rows that a user gets, or else the error.
sub as
{
	my ($user, $statement) = @_;
	my (undef, $stdout, $stderr) = $node->psql('shop', $statement,
		connstr => $node->connstr('shop') . " user=$user");
	return $stderr ne '' ? $stderr : $stdout;
}

like(
	as('guest', 'CREATE EXTENSION rpr'),
	qr/permission denied to create extension/,
	'a user without CREATE on the database cannot install it');

my $query = <<'SQL';
SELECT * FROM pg_catalog.generate_series(1, 5) AS n MATCH_RECOGNIZE (
  ORDER BY n MEASURES CLASSIFIER() AS label, pg_catalog.sum(n) AS total
  PATTERN (a b) DEFINE b AS n > PREV(n))
SQL
my $rows = "B|3\nB|7";

for my $schema ('public', '"Odd schema"')
{
	is( as('owner', <<"SQL"), '', "install in $schema");
SET client_min_messages = warning;
CREATE SCHEMA IF NOT EXISTS $schema;
GRANT USAGE ON SCHEMA $schema TO guest;
CREATE DOMAIN $schema.text AS integer;
CREATE DOMAIN $schema.regprocedure AS integer;
CREATE DOMAIN $schema.cstring AS integer;
CREATE EXTENSION rpr SCHEMA $schema;
CREATE FUNCTION $schema.rpr_mark_row(integer, pg_catalog.text, pg_catalog.text,
  bigint, pg_catalog.text, bigint, boolean) RETURNS integer RETURN 99;
CREATE VIEW $schema.pairs AS SELECT * FROM $schema.rpr(\$\$$query\$\$);
GRANT SELECT ON $schema.pairs TO guest;
SQL

	is( as('guest', <<"SQL"), 0, 'its functions use none of the owner\'s types');
SELECT count(*) FROM pg_proc JOIN pg_type ON pg_type.oid = ANY (proargtypes || prorettype)
WHERE proname ~ '^rpr' AND typtype = 'd'
SQL

	for my $path ("''", "$schema, pg_catalog")
	{
		my $set = "SET search_path = $path;";

		is(as('guest', "$set SELECT * FROM $schema.rpr(\$\$$query\$\$)"),
			$rows, "a query, with search_path $path");
		is(as('guest', "$set TABLE $schema.pairs"),
			$rows, "a view, with search_path $path");
	}

	like(
		as('owner', "ALTER FUNCTION $schema.rpr_mark_part RENAME TO mine"),
		qr/must be owner of function/,
		'the owner cannot change its functions');
	is( as('owner', <<"SQL"), '', 'the owner can drop it');
DROP VIEW $schema.pairs;
DROP EXTENSION rpr;
DROP FUNCTION $schema.rpr_mark_row;
SQL
}

done_testing();
