#!/usr/bin/perl

# A short seeded run of each fuzzer.  scripts/fuzz runs them for longer.

use strict;
use warnings FATAL => 'all';

use lib 'test/fuzz';

use Fuzz::Probe qw(probe_alike);
use IPC::Run qw(run);
use RprTest::Random qw(case_count);
use RprTest::Server qw(start_server);
use RprTest::Session;
use Test::More;

my $node = start_server('log_statement = none');
my $inputs = 5 * case_count();

local @ENV{qw(PGHOST PGPORT)} = ($node->host, $node->port);

for my $target (qw(pattern clause))
{
	my $output;

	ok( run([ $^X, 'test/fuzz/fuzz.pl', $target, '--inputs', $inputs ], '>&',
			\$output),
		"$target: no findings") or diag($output);

	my ($accepted, $kinds) = $output =~ /(\d+) accepted, (\d+) kinds of error/;
	cmp_ok($accepted // 0, '>', $inputs / 20, "$target: many inputs are run");
	cmp_ok($kinds // 0, '>', 15, "$target: the others fail in many ways");
}

# Finding nothing means something only if each kind of fault would be found.
my %FAULTS = (
	'internal error' => q{DO 'BEGIN RAISE internal_error; END'},
	'a marker shows' => q{SELECT ('rpr_' || 'mark_row')::int},
	'the server hung up' => 'SELECT pg_terminate_backend(pg_backend_pid())',
	'the server does not answer' => 'SELECT pg_sleep(100)',
	'only the second fails' => 'SELECT one',
	'the answers differ' => 'SELECT 2');

for my $fault (sort keys %FAULTS)
{
	my $session = RprTest::Session->to_node($node);

	$session->{patience} = 0.1 if $fault =~ /not answer/;
	eval { probe_alike($session, 'SELECT 1', { rows => [ [1] ] }, $FAULTS{$fault}) };
	like(ref $@ ? $@->{what} : $@, qr/^$fault/, "the harness notices: $fault");
}

done_testing();
