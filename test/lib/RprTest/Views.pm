# Stored pattern queries, for the tests that move them between sessions and
# servers.

package RprTest::Views;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use Test::More;

our @EXPORT_OK = qw(create_views view_names view_rows check_views);

my %rows = (
	falls => "a|2|8.0|2\na|4|6.0|20\nb|2|4.0|2",
	kept => "a|2|8.0|2\na|4|6.0|20\nb|2|4.0|2",
	runs => "a|2|{8.0}\na|4|{6.0,7.0}\nb|2|{4.0}",
	counted => '3');

# The aggregate's schema sorts after the views', so that only the dependency
# makes pg_dump put it first.
sub create_views
{
	my ($node) = @_;

	$node->safe_psql('postgres', <<'SQL');
CREATE TABLE prices (symbol text, day integer, price numeric(3, 1));
INSERT INTO prices VALUES
  ('a', 1, 10), ('a', 2, 8), ('a', 3, 9), ('a', 4, 7), ('a', 5, 6),
  ('b', 1, 5), ('b', 2, 4);
CREATE SCHEMA tools;
CREATE AGGREGATE tools.product(integer) (SFUNC = int4mul, STYPE = integer);
SET search_path = public, tools;

\set falls 'SELECT * FROM prices MATCH_RECOGNIZE (PARTITION BY symbol ORDER BY day MEASURES FIRST(day) AS began, LAST(price) AS bottom, product("très".day) AS product PATTERN ("très"+) DEFINE "très" AS price < PREV(price))'
CREATE VIEW falls AS SELECT * FROM rpr(:'falls');
CREATE MATERIALIZED VIEW kept AS SELECT * FROM rpr(:'falls');
CREATE VIEW runs AS SELECT * FROM rpr($$
  SELECT * FROM (
    SELECT symbol, day, prices OVER w FROM prices
    WINDOW w AS (PARTITION BY symbol ORDER BY day
                 MEASURES array_agg(price ORDER BY price) AS prices
                 ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
                 PATTERN (down+) DEFINE down AS price < PREV(price))) AS all_days
  WHERE prices IS NOT NULL $$);

-- This one reads no measure.
CREATE VIEW counted AS SELECT count(*) FROM falls;
SQL
}

sub view_names
{
	my @names = sort keys %rows;
	return @names;
}

sub view_rows
{
	my ($view) = @_;
	return $rows{$view};
}

# Each view is the first thing that its connection reads.
sub check_views
{
	my ($node, $database, $label) = @_;

	is($node->safe_psql($database, "TABLE $_"), $rows{$_}, "$_: $label")
	  for view_names();
}

1;
