# Views come back whole from pg_dump, and their definitions run on another
# server, as a sharding extension would send them.

use strict;
use warnings FATAL => 'all';

use PostgreSQL::Test::Cluster;
use RprTest::Server qw(start_server);
use RprTest::Views qw(create_views view_names view_rows check_views);
use Test::More;

my $source = start_server();
create_views($source);

# The dump must name the extension's objects where they are now.
$source->safe_psql('postgres',
	'CREATE SCHEMA "Row patterns"; ALTER EXTENSION rpr SET SCHEMA "Row patterns"');

my $target = PostgreSQL::Test::Cluster->new('target');
$target->init(extra => [ '--encoding=UTF8', '--locale=C' ]);
$target->start;

sub definition
{
	my ($node, $database, $view) = @_;
	return $node->safe_psql($database, "SELECT pg_get_viewdef('$view')");
}

my %restore = (
	plain => [ 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-d', 'plain', '-f' ],
	custom => [ 'pg_restore', '--exit-on-error', '-j', '2', '-d', 'custom' ]);

for my $format (sort keys %restore)
{
	my $file = $source->basedir . "/dump.$format";

	$source->command_ok([ 'pg_dump', '-F', $format, '-f', $file, 'postgres' ],
		"dump in $format format");
	$target->safe_psql('postgres', "CREATE DATABASE $format");
	$target->command_ok([ @{ $restore{$format} }, $file ], 'restore');
	check_views($target, $format, "restored from $format format");
}

for my $view (view_names())
{
	my $text = definition($source, 'postgres', $view);

	is(definition($target, 'plain', $view), $text, "$view: same definition");
	is($target->safe_psql('plain', $text),
		view_rows($view), "$view: the definition runs as it is");
}

my (undef, undef, $stderr) =
  $target->psql('plain', 'DROP AGGREGATE tools.product(integer)');
like($stderr, qr/view falls depends on function/, 'dependencies are restored');

done_testing();
