# Random row patterns, as trees and as text.
#
# A node has a kind, and its children in "items":
#   variable (name), sequence, alternation, permute, exclusion, start, end,
#   loop (min, max or undef, reluctant), look (behind, negated).

package RprTest::Pattern;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use List::Util qw(uniq);
use RprTest::Random qw(pick chance between);

our @EXPORT_OK =
  qw(random_pattern pattern_text pattern_nodes pattern_variables);

my @BOUNDS = (
	([ 0, undef ], [ 1, undef ], [ 0, 1 ]) x 4,
	[ 2, undef ], [ 2, undef ], [ 3, undef ], [ 4, undef ],
	[ 1, 1 ], [ 2, 2 ], [ 2, 2 ], [ 3, 3 ],
	[ 0, 2 ], [ 0, 3 ], [ 1, 2 ], [ 1, 3 ], [ 2, 3 ], [ 2, 4 ]);

# A pattern with at least one variable.  Options: "variables" and "depth";
# "anchors" and "exclusions" to allow those; "look_variables" to allow
# lookarounds over these.
sub random_pattern
{
	my %options = @_;
	my $pattern;

	do { $pattern = _random_node(%options) }
	  while !pattern_variables($pattern);
	return $pattern;
}

sub _random_node
{
	my %options = @_;
	my $node =
	  $options{depth} > 0 && chance(0.8)
	  ? _random_branch(%options, depth => $options{depth} - 1)
	  : _random_leaf(%options);

	while (chance($node->{kind} eq 'loop' ? 0.12 : 0.42))
	{
		my ($min, $max) = @{ pick(@BOUNDS) };
		$node = {
			kind => 'loop',
			items => [$node],
			min => $min,
			max => $max,
			reluctant => chance(0.3)
		};
	}
	return $node;
}

sub _random_leaf
{
	my %options = @_;

	return { kind => 'sequence', items => [] } if chance(0.04);
	return { kind => pick(qw(start end)) }
	  if $options{anchors} && chance(0.08);
	return { kind => 'variable', name => pick(@{ $options{variables} }) };
}

sub _random_branch
{
	my %options = @_;
	my $kind = pick(
		('sequence') x 6, ('alternation') x 4, 'permute',
		$options{exclusions} ? ('exclusion') x 2 : (),
		$options{look_variables} ? ('look') x 3 : ());

	if ($kind eq 'look')
	{
		my $body = _random_node(
			%options,
			variables => $options{look_variables},
			exclusions => 0);
		return {
			kind => $kind,
			items => [$body],
			behind => chance(0.5),
			negated => chance(0.5)
		};
	}

	my $count = $kind eq 'exclusion' ? 1 : pick(2, 2, 3);
	$options{depth} = between(0, 1) if $kind eq 'permute' && $options{depth};
	my @items = map { _random_node(%options) } 1 .. $count;

	# Equal neighbours are what the rewrites look for.
	$items[-1] = pick(@items) if chance(0.2);
	return { kind => $kind, items => \@items };
}

sub pattern_text
{
	my ($node) = @_;
	my $kind = $node->{kind};
	my @items = map { _item_text($_, $kind) } @{ $node->{items} // [] };

	return $node->{name} if $kind eq 'variable';
	return '^' if $kind eq 'start';
	return '$' if $kind eq 'end';
	return @items ? "@items" : '()' if $kind eq 'sequence';
	return join ' | ', @items if $kind eq 'alternation';
	return 'PERMUTE(' . join(', ', @items) . ')' if $kind eq 'permute';
	return "{- @items -}" if $kind eq 'exclusion';
	return $items[0] . _quantifier_text($node) if $kind eq 'loop';
	return sprintf '(?%s%s %s)', $node->{behind} ? '<' : '',
	  $node->{negated} ? '!' : '=', @items;
}

# The text of a child, in parentheses unless it binds tighter than its parent.
sub _item_text
{
	my ($node, $parent) = @_;
	my %binding = (alternation => 1, sequence => 2, loop => 3);
	my $text = pattern_text($node);

	return $text
	  if $text eq '()'
	  || ($binding{ $node->{kind} } // 4) > ($binding{$parent} // 0);
	return "($text)";
}

sub _quantifier_text
{
	my ($loop) = @_;
	my %short = ('0,' => '*', '1,' => '+', '0,1' => '?', '0,3' => '{,3}');
	my $bounds = $loop->{min} . ',' . ($loop->{max} // '');

	$bounds =~ s/^(\d+),\1$/$1/;
	return ($short{$bounds} // "{$bounds}") . ($loop->{reluctant} ? '?' : '');
}

# A node and all that are below it.
sub pattern_nodes
{
	my ($node) = @_;
	return $node, map { pattern_nodes($_) } @{ $node->{items} // [] };
}

sub pattern_variables
{
	my ($pattern) = @_;
	return uniq map { $_->{name} // () } pattern_nodes($pattern);
}

1;
