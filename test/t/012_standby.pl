# Pattern queries write nothing, so they run on a read-only standby.

use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use RprTest::Server qw(rpr_query rpr_plan plan_node);
use RprTest::Views qw(create_views check_views);
use Test::More;

my $primary = PostgreSQL::Test::Cluster->new('primary');
$primary->init(allows_streaming => 1, extra => [ '--encoding=UTF8', '--locale=C' ]);
$primary->start;
$primary->backup('base');

my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->start;

# The standby is running already when the extension arrives.
$primary->safe_psql('postgres', 'CREATE EXTENSION rpr');
create_views($primary);
$primary->wait_for_catchup($standby);

is($standby->safe_psql('postgres', 'SELECT pg_is_in_recovery()'),
	't', 'it is a standby');
check_views($standby, 'postgres', 'on the standby');

my $query = <<'SQL';
SELECT count(*), sum(n) FROM generate_series(1, 100000) AS n
MATCH_RECOGNIZE (ALL ROWS PER MATCH PATTERN (a+))
SQL
my $small = "SET work_mem = '64kB'";
cmp_ok(plan_node(rpr_plan($standby, $query, $small), 'RowPattern')->{'Peak Disk'},
	'>', 0, 'a match spills');
is(rpr_query($standby, $query, $small), '100000|5000050000', 'and is right');

is( $standby->safe_psql(
		'postgres', <<'SQL'), '7|7', 'rpr_table and rpr_trace');
\set each 'SELECT * FROM prices MATCH_RECOGNIZE (MEASURES day AS d PATTERN (a))'
SELECT (SELECT count(*) FROM rpr_table(:'each') AS t(d integer)),
       (SELECT count(*) FROM rpr_trace(:'each') WHERE outcome = 'matched')
SQL

done_testing();
