# Runs many random cases under several settings, and reports those whose answer
# is not the wanted one as scripts that can be pasted into psql.

package RprTest::Compare;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use List::Util qw(min);
use RprTest::Random qw(seed_case);
use RprTest::Server qw(rpr_statement run_batch);
use Test::More;

our @EXPORT_OK = qw(compare_cases);

my $BATCH_SIZE = 300;
my $FAILURES_SHOWN = 3;

# Makes one test of each [name, statements] in $settings.  $generate gets a
# case's number, and returns its "query", its "wanted" rows in sorted order, and
# perhaps the statements that create its "table".
sub compare_cases
{
	my ($node, $count, $settings, $generate) = @_;
	my %failures = map { $_->[0] => [] } @$settings;

	for (my $first = 1; $first <= $count; $first += $BATCH_SIZE)
	{
		my @cases = map { +{ name => seed_case($_), %{ $generate->($_) } } }
		  $first .. min($count, $first + $BATCH_SIZE - 1);

		$node->safe_psql('postgres', join "\n",
			'CREATE SCHEMA cases; SET search_path = cases;',
			map { $_->{table} // () } @cases);
		push @{ $failures{ $_->[0] } }, _failures($node, $_->[1], @cases)
		  for @$settings;
		$node->safe_psql('postgres', 'DROP SCHEMA cases CASCADE');
	}

	for my $name (map { $_->[0] } @$settings)
	{
		my @reports = sort { length $a <=> length $b } @{ $failures{$name} };

		is(scalar @reports, 0, "$name: no wrong answer in $count cases");
		diag($_) for splice @reports, 0, $FAILURES_SHOWN;
	}
	return;
}

sub _failures
{
	my ($node, $setup, @cases) = @_;
	my @answers = run_batch(
		$node,
		"SET search_path = cases, public; $setup",
		map { rpr_statement($_->{query}) } @cases);
	my @reports;

	for my $i (0 .. $#answers)
	{
		my $got = _canonical($answers[$i]);

		next if $got eq $cases[$i]{wanted};
		push @reports, _report($cases[$i], $setup, $got);

		# After a crash no other case can run.
		next if $got !~ /^LOST/;
		diag($reports[-1]);
		die "lost the server\n";
	}
	return @reports;
}

# Partitions may come in any order, and so either error of AFTER MATCH SKIP may
# come first.  The regression tests pin their messages.
sub _canonical
{
	my ($answer) = @_;

	return 'cannot skip' if $answer =~ /^ERROR (?!XX|42)\w+ .*skip/i;
	return $answer if $answer =~ /^(?:ERROR|LOST) /;
	return join "\n", sort split /\n/, $answer;
}

sub _report
{
	my ($case, $setup, $got) = @_;

	return join "\n", "-- $case->{name}", $case->{table} // (), $setup,
	  rpr_statement($case->{query}) . ';',
	  '/* wanted, sorted as text:', $case->{wanted}, 'got:', $got, '*/', '';
}

1;
