#!/usr/bin/perl

# A short seeded run of each fuzzer.  scripts/fuzz runs them for longer.

use strict;
use warnings FATAL => 'all';

use IPC::Run qw(run);
use RprTest::Random qw(case_count);
use RprTest::Server qw(start_server);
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

done_testing();
