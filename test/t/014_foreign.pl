# A partitioned table whose partitions are on another server, through
# postgres_fdw.  The pattern is matched where the query runs.

use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use RprTest::Server qw(start_server rpr_statement rpr_query);
use Test::More;

my $node = start_server();

plan skip_all => 'postgres_fdw is not installed'
  unless $node->safe_psql('postgres',
	"SELECT 1 FROM pg_available_extensions WHERE name = 'postgres_fdw'");

# This server does not have the extension.
my $shard = PostgreSQL::Test::Cluster->new('shard');
$shard->init(extra => [ '--encoding=UTF8', '--locale=C' ]);
$shard->start;

my $columns = 'symbol integer, day integer, price integer';
my ($host, $port) = ($shard->host, $shard->port);
$shard->safe_psql('postgres',
	"CREATE TABLE early ($columns); CREATE TABLE late ($columns)");
$node->safe_psql('postgres', <<"SQL");
CREATE EXTENSION postgres_fdw;
CREATE SERVER shard FOREIGN DATA WRAPPER postgres_fdw
  OPTIONS (host '$host', port '$port', dbname 'postgres', extensions 'rpr',
           batch_size '100');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard;

CREATE TABLE spread ($columns) PARTITION BY RANGE (symbol, day);
CREATE TABLE here PARTITION OF spread FOR VALUES FROM (1, 0) TO (3, 0);
CREATE FOREIGN TABLE early PARTITION OF spread
  FOR VALUES FROM (3, 0) TO (4, 50) SERVER shard;
CREATE FOREIGN TABLE late PARTITION OF spread
  FOR VALUES FROM (4, 50) TO (7, 0) SERVER shard;

CREATE TABLE whole AS
SELECT symbol, day, (symbol * 31 - day * day) % 11 AS price
FROM generate_series(1, 6) AS symbol, generate_series(1, 100) AS day;
INSERT INTO spread TABLE whole;
ANALYZE spread;
SQL

my %forms = (
	'MATCH_RECOGNIZE' => <<'SQL', 'window' => <<'SQL');
SELECT * FROM %s MATCH_RECOGNIZE (
  PARTITION BY symbol ORDER BY day MEASURES FIRST(day) AS day, count(*) AS n
  PATTERN (down+ up+)
  DEFINE down AS price < PREV(price), up AS price >= PREV(price)) AS m
SQL
SELECT * FROM (
  SELECT symbol, day, count(*) OVER (
    PARTITION BY symbol ORDER BY day
    ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING
    PATTERN (down+) DEFINE down AS price < PREV(price)) AS n
  FROM %s) AS m
SQL

for my $async (qw(false true))
{
	$node->safe_psql('postgres',
		"ALTER SERVER shard OPTIONS (ADD async_capable '$async')");
	for my $form (sort keys %forms)
	{
		for my $filter ('', 'WHERE symbol = 4 AND day > 40')
		{
			my ($spread, $whole) = map {
				rpr_query($node,
					sprintf($forms{$form}, $_) . "$filter ORDER BY symbol, day")
			} qw(spread whole);

			ok($whole ne '' && $spread eq $whole,
				"$form $filter, async $async: the rows of a plain table");
		}
	}
	$node->safe_psql('postgres', 'ALTER SERVER shard OPTIONS (DROP async_capable)');
}

for my $form (sort keys %forms)
{
	my $query = sprintf($forms{$form}, 'spread') . 'WHERE symbol = 5 AND day > 40';
	my $plan =
	  $node->safe_psql('postgres', 'EXPLAIN VERBOSE ' . rpr_statement($query));

	is_deeply(
		[ $plan =~ /Remote SQL: .* FROM (\S+ WHERE .*?)(?: ORDER BY .*)?$/gm ],
		['public.late WHERE ((symbol = 5))'],
		"$form: one partition is read, with the filter on the key and no other");
}

done_testing();
