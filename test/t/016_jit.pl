# Conditions and measures give the same values when they are compiled.

use strict;
use warnings FATAL => 'all';

use JSON::PP qw(decode_json);
use RprTest::Server qw(start_server rpr_statement);
use Test::More;

my $node = start_server();

plan skip_all => 'this server has no JIT'
  unless $node->safe_psql('postgres', 'SELECT pg_jit_available()') eq 't';

$node->safe_psql('postgres', <<'SQL');
CREATE TABLE prices AS
SELECT symbol, day, nullif((symbol * 31 + day * day) % 11, 4) AS price,
       'note ' || day % 3 AS note
FROM generate_series(1, 3) AS symbol, generate_series(1, 200) AS day;
SQL

# Plain comparisons never reach the core's evaluator, so these are not plain.
my %queries = (
	'navigation' => <<'SQL', 'aggregates' => <<'SQL', 'window' => <<'SQL');
SELECT symbol + 1, label || note, change FROM prices MATCH_RECOGNIZE (
  PARTITION BY symbol ORDER BY day
  MEASURES lower(CLASSIFIER()) AS label, abs(price - FIRST(price)) AS change
  ALL ROWS PER MATCH PATTERN (down+ up*)
  DEFINE down AS coalesce(price, $1) < PREV(abs(price)),
         up AS CASE WHEN price IS NULL THEN true ELSE price > down.price END)
SQL
SELECT * FROM prices MATCH_RECOGNIZE (
  PARTITION BY symbol ORDER BY day
  MEASURES string_agg(upper(note), ',') FILTER (WHERE price IN (1, 2, $1)) AS notes,
           round(avg(price), 2) AS mean
  PATTERN (a+)
  DEFINE a AS coalesce(sum(greatest(price, $1)), 0) < 30 AND
              price NOT IN (SELECT day FROM prices WHERE day = 7))
SQL
SELECT day, 2 * sum(least(price, $1)) OVER w, rank() OVER w FROM prices
WINDOW w AS (PARTITION BY symbol ORDER BY day
             ROWS BETWEEN CURRENT ROW AND $1 FOLLOWING
             PATTERN (a+) DEFINE a AS NOT note LIKE '%0')
SQL

my $compiled = 'SET jit_above_cost = 0';
my $optimized =
  "$compiled; SET jit_inline_above_cost = 0; SET jit_optimize_above_cost = 0";

sub run
{
	my ($settings, $query, $prefix) = @_;

	return $node->safe_psql('postgres',
			"$settings; SET plan_cache_mode = force_generic_plan;"
		  . 'PREPARE p (integer) AS '
		  . rpr_statement($query)
		  . "; $prefix EXECUTE p(3)");
}

for my $name (sort keys %queries)
{
	my $query = $queries{$name};
	my $expected = run('SET jit = off', $query, '');
	my $plan = decode_json(run($compiled, $query, 'EXPLAIN (FORMAT JSON)'));

	isnt($expected, '', "$name: has rows");
	cmp_ok($plan->[0]{JIT}{Functions}, '>', 0, "$name: is compiled");
	is(run($compiled, $query, ''), $expected, "$name: compiled");
	is(run($optimized, $query, ''), $expected, "$name: inlined and optimized");
}

done_testing();
