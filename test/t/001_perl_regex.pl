#!/usr/bin/perl

# Random patterns and rows against Perl's regex engine, whose order of
# preference is the standard's: both must give each row the same variable.
#
# A row is a set of the variables that hold at it.  For Perl it is a character,
# and a variable is the class of the characters that have its bit.
#
# One construct is left out: a lookbehind that is long or whose length varies.
# Perl refuses one that can pass 255 characters, and before 5.30 any whose
# length varies.  002_model.pl covers those.

use strict;
use warnings FATAL => 'all';

use List::Util qw(any max sum0);
use RprTest::Compare qw(compare_cases);
use RprTest::Matcher qw(orders);
use RprTest::Pattern
  qw(random_pattern pattern_text pattern_nodes pattern_variables);
use RprTest::Random qw(case_count pick chance between);
use RprTest::Server qw(start_server);
use Test::More;

my %BIT = (A => 1, B => 2, C => 4);
my $STEP_BUDGET = 20_000;

sub row_character
{
	my ($bits) = @_;
	return chr(ord('a') + $bits);
}

# The regex calls step() wherever it may branch, and mark() after each row that
# it maps.  Backtracking need not undo a mark: the path that succeeds is the
# last to write to each of its rows.
my ($steps, @marks);

sub step
{
	die "over budget\n" if ++$steps > $STEP_BUDGET;
	return;
}

sub mark
{
	my ($position, $name, $excluded) = @_;

	$marks[ $position - 1 ] = $excluded ? undef : $name;
	return;
}

sub regex
{
	my ($node, %inside) = @_;
	my $kind = $node->{kind};
	my @items = map { regex($_, %inside, $kind => 1) } @{ $node->{items} // [] };

	return variable_regex($node->{name}, %inside) if $kind eq 'variable';
	return '\A' if $kind eq 'start';
	return '\z' if $kind eq 'end';
	return join '', @items if $kind eq 'sequence' || $kind eq 'exclusion';
	return either(@items) if $kind eq 'alternation';
	return either(map { join '', @$_ } orders(@items)) if $kind eq 'permute';
	return sprintf '(?:%s){%d,%s}%s', either(@items), $node->{min},
	  $node->{max} // '', $node->{reluctant} ? '?' : ''
	  if $kind eq 'loop';
	return sprintf '(?%s%s%s)', $node->{behind} ? '<' : '',
	  $node->{negated} ? '!' : '=', @items;
}

sub either
{
	my @choices = @_;
	return '(?{ step() })(?:' . join('|', @choices) . ')';
}

sub variable_regex
{
	my ($name, %inside) = @_;
	my $class = join '',
	  map { row_character($_) } grep { $_ & $BIT{$name} } 0 .. 7;

	return "[$class]" if $inside{look};
	return sprintf "[$class](?{ mark(pos(), '$name', %d) })",
	  $inside{exclusion} // 0;
}

# The number of rows that a node always consumes, or -1.
sub width
{
	my ($node) = @_;
	my $kind = $node->{kind};

	return 1 if $kind eq 'variable';
	return 0 if $kind eq 'look';

	my @widths = map { width($_) } @{ $node->{items} // [] };
	return -1 if any { $_ < 0 } @widths;
	return (any { $_ != $widths[0] } @widths) ? -1 : $widths[0]
	  if $kind eq 'alternation';
	return $node->{min} == ($node->{max} // -1) ? $node->{min} * $widths[0] : -1
	  if $kind eq 'loop';
	return sum0(@widths);
}

# The rows of ALL ROWS PER MATCH, or undef if they take Perl too long.
sub perl_answer
{
	my ($pattern, $skip, @rows) = @_;
	my $text = join '', map { row_character($_) } @rows;
	my $source = regex($pattern);
	my ($start, $number, @lines) = (0, 0);

	# Perl remarks on loops that can be empty, which are wanted here.
	no warnings 'regexp';    ## no critic (ProhibitNoWarnings)
	use re 'eval';
	my $regex = qr/\G$source/;

	$steps = 0;
	while ($start < @rows)
	{
		pos $text = $start;
		my $end = eval { $text =~ $regex ? $+[0] : -1 };

		return if $@ eq "over budget\n";
		die $@ if $@;
		$number++ if $end >= 0;
		push @lines, "$number|$start|NULL" if $end == $start;
		push @lines, map { "$number|$_|$marks[$_]" }
		  grep { defined $marks[$_] } $start .. $end - 1;
		$start = max($start + 1, $skip eq 'PAST LAST ROW' ? $end : 0);
	}
	return join "\n", sort @lines;
}

sub random_query
{
	my @names = sort keys %BIT;
	my $pattern = random_pattern(
		variables => \@names,
		depth => between(1, 3),
		anchors => chance(0.3),
		exclusions => chance(0.2),
		look_variables => chance(0.3) ? \@names : undef);

	return
	  if any { $_->{behind} && width($_->{items}[0]) !~ /^\d\d?$/ }
	  pattern_nodes($pattern);

	my $density = pick(0.4, 0.6, 0.8);
	my @rows = map {
		sum0(grep { chance($density) } @BIT{@names})
	} 1 .. between(1, 14);
	my $skip = pick('PAST LAST ROW', 'TO NEXT ROW');
	my $wanted = perl_answer($pattern, $skip, @rows) // return;

	my $values = join ', ', map { "($_, $rows[$_])" } 0 .. $#rows;
	my $text = pattern_text($pattern);
	my $define = join ', ',
	  map { "$_ AS bits & $BIT{$_} <> 0" } pattern_variables($pattern);

	return { wanted => $wanted, query => <<"SQL" };
SELECT m, id, name FROM (VALUES $values) AS t(id, bits) MATCH_RECOGNIZE (
  ORDER BY id MEASURES MATCH_NUMBER() AS m, CLASSIFIER() AS name
  ALL ROWS PER MATCH AFTER MATCH SKIP $skip
  PATTERN ($text)
  DEFINE $define)
SQL
}

my $node = start_server('log_statement = none', 'statement_timeout = 60s');
my @settings;

for my $engine (qw(auto nfa))
{
	push @settings, map {
		[
			"engine $engine, rewrites $_",
			"SET rpr.engine = $engine; SET rpr.optimize = $_;"
		]
	} qw(on off);
}

compare_cases(
	$node,
	3 * case_count(),
	\@settings,
	sub {
		my $case;
		$case = random_query() while !$case;
		return $case;
	});

done_testing();
