# pg_stat_statements tells pattern queries apart, whichever of the two libraries
# is loaded first.

use strict;
use warnings FATAL => 'all';

use RprTest::Server qw(start_server rpr_statement);
use Test::More;

my $node = start_server('pg_stat_statements.track = all');

plan skip_all => 'pg_stat_statements is not installed'
  unless $node->safe_psql('postgres',
	"SELECT 1 FROM pg_available_extensions WHERE name = 'pg_stat_statements'");
$node->safe_psql('postgres', 'CREATE EXTENSION pg_stat_statements');

# These differ only in what becomes a constant.
my ($pairs, $triples) = map {
		'SELECT * FROM generate_series(1, 6) AS n '
	  . "MATCH_RECOGNIZE (MEASURES count(*) AS c PATTERN ($_))"
} 'a{2}', 'a{3}';

# The calls, rows and text of each entry that the statements leave.
sub entries
{
	my @statements = @_;

	$node->safe_psql('postgres', 'SELECT pg_stat_statements_reset()');
	$node->safe_psql('postgres', $_) for @statements;
	return [ split /\n/, $node->safe_psql('postgres', <<'SQL') ];
SELECT calls, rows, query FROM pg_stat_statements
WHERE query ~ 'MATCH_RECOGNIZE' ORDER BY query COLLATE "C"
SQL
}

for my $libraries ('pg_stat_statements', 'pg_stat_statements, rpr',
	'rpr, pg_stat_statements')
{
	my ($two, $three) = map { rpr_statement($_) } $pairs, $triples;

	$node->append_conf('postgresql.conf',
		"shared_preload_libraries = '$libraries'");
	$node->restart;

	is_deeply(
		entries($two, $three, $two),
		[ "2|6|$two", "1|2|$three" ],
		"$libraries: each text has an entry that shows it");
	is_deeply(
		entries(map { "$two LIMIT $_" } 1, 2),
		["2|3|$two LIMIT \$1"],
		"$libraries: constants outside the text are normalised");
	is_deeply(
		entries(map { "SELECT * FROM rpr(\$\$$pairs LIMIT \$1\$\$, $_)" } 1, 2),
		["2|3|SELECT * FROM rpr(\$\$$pairs LIMIT \$1\$\$, \$1)"],
		"$libraries: so are arguments");
	is_deeply(
		entries(
			map { "SELECT * FROM rpr_table('$_') AS t(c bigint)" } $pairs,
			$triples, $pairs),
		[ "2|6|$pairs", "1|2|$triples" ],
		"$libraries: the text of rpr_table is a nested statement");
}

done_testing();
