# Random conditions, measures and window functions for the model.
#
# The scope has "variables" (those of the pattern and its subsets), "names"
# (those that CLASSIFIER can return), and the flags "window" and "measure".

package RprTest::RandomExpression;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use RprTest::Expression
  qw(constant match_number navigation aggregate operation);
use RprTest::Random qw(pick chance between);

our @EXPORT_OK =
  qw(local_condition match_condition random_measure window_function);

# A condition that reads only the tested row and its neighbours.  Like the
# others it holds more often than not, or long patterns would never match.
sub local_condition
{
	my ($variable) = @_;
	my @own = (variable => pick('', '', $variable));
	my $v = navigation('v', @own);
	my $neighbour = navigation('v', @own, _step());

	return operation(
		pick('(%s OR %s)', '(%s OR %s)', '(%s AND %s)'),
		local_condition($variable),
		local_condition($variable)) if chance(0.2);
	return pick(
		operation('%s <= %s', $v, constant(between(2, 4))),
		operation('%s >= %s', $v, constant(between(1, 3))),
		operation('%s <> %s', navigation('s', @own), constant(pick(qw(a b)))),
		_compare($v, $neighbour),
		operation('NOT (%s)', operation('%s < %s', $v, $neighbour)),
		_or_null($neighbour, _compare($v, $neighbour)));
}

# A condition that reads the match so far.
sub match_condition
{
	my ($variable, %scope) = @_;
	my ($read, $condition) = pick(
		\&_test_column, \&_test_column,
		\&_test_classifier, \&_test_number,
		\&_test_number, \&_test_text)->(%scope);

	$condition = _or_null($read, $condition) if chance(0.6);
	return $condition if chance(0.7);
	return operation(pick('(%s OR %s)', '(%s AND %s)'),
		$condition,
		chance(0.5)
		? local_condition($variable)
		: match_condition($variable, %scope));
}

# Each of these returns something read from the match, and a test of it.

sub _test_column
{
	my %scope = @_;
	my $read = _navigation('v', %scope);

	return $read,
	  _compare(chance(0.8) ? navigation('v') : _navigation('v', %scope), $read);
}

sub _test_classifier
{
	my %scope = @_;
	my $read =
	  chance(0.4)
	  ? navigation('CLASSIFIER', step => 'PREV')
	  : _navigation('CLASSIFIER', %scope);

	return $read,
	  operation(pick('%s = %s', '%s <> %s', '%s <> %s'),
		$read, constant(pick(@{ $scope{names} })));
}

sub _test_number
{
	my %scope = @_;
	my $read = pick(
		_count(%scope),
		_count(%scope),
		_aggregate('sum', 'v', %scope),
		_aggregate('sum', 'n', %scope),
		_aggregate('avg', 'n', %scope),
		_aggregate(pick(qw(min max)), 'v', %scope),
		operation('cardinality(%s)', _aggregate('array_agg', 'v', %scope)),
		operation('length(%s)', _aggregate('string_agg', 's', %scope)),
		$scope{window}
		? ()
		: operation('%s + %s', match_number(), navigation('v')));
	my $bound = $read->{sql} =~ /^sum/ ? between(3, 9) : between(1, 4);

	return $read,
	  operation(pick('%s <= %s', '%s <= %s', '%s >= %s'),
		$read, constant($bound));
}

sub _test_text
{
	my %scope = @_;
	my ($one, $two) = map { pick(@{ $scope{names} }) } 1 .. 2;
	my ($read, $other) = @{ pick(
			[ _aggregate(pick(qw(min max)), 's', %scope), navigation('s') ],
			[ _aggregate('string_agg', 's', %scope), constant(pick(qw(a ab))) ],
			[ _aggregate('array_agg', 'CLASSIFIER', %scope),
				constant("{$one,$two}") ],
			[ operation('right(%s, 2)',
					_aggregate('string_agg', 'CLASSIFIER', %scope)),
				constant("$one$two") ]) };

	return $read,
	  operation(pick('%s = %s', '%s <> %s', '%s <> %s'), $read, $other);
}

sub random_measure
{
	my %scope = @_;

	return pick(
		navigation('CLASSIFIER'),
		_navigation('CLASSIFIER', %scope),
		_navigation('id', %scope),
		_navigation(pick(qw(id v n s)), %scope),
		operation('%s + %s', _navigation('id', %scope), _count(%scope)),
		_count(%scope),
		_aggregate('sum', pick(qw(v n)), %scope),
		_aggregate('avg', 'n', %scope),
		_aggregate(pick(qw(min max)), pick(qw(v s)), %scope),
		_aggregate('array_agg', pick(qw(id v n CLASSIFIER)), %scope),
		_aggregate('string_agg', pick(qw(s CLASSIFIER)), %scope),
		$scope{window} ? () : match_number());
}

# A call that lacks its OVER.  Its view is the frame, with "current" added.
sub window_function
{
	my $column = pick(qw(id v s));
	my $n = between(1, 3);
	my @filter = (above => pick(0, 0, 2));
	my $shifted = sub {
		my ($view, $by) = @_;
		my $row = $view->{current} + $by;

		return if $row < 0 || $row >= @{ $view->{rows} };
		return $view->{rows}[$row]{$column};
	};
	my $call = sub { +{ sql => $_[0], value => $_[1] } };

	return pick(
		aggregate('count', pick(qw(* * v)), @filter),
		aggregate('sum', pick(qw(v n)), @filter),
		aggregate(pick(qw(min max array_agg)), $column, @filter),
		aggregate('string_agg', 's', @filter),
		$call->("first_value($column)",
			navigation($column, end => 'FIRST')->{value}),
		$call->("last_value($column)",
			navigation($column, end => 'LAST')->{value}),
		$call->("nth_value($column, $n)",
			navigation($column, end => 'FIRST', offset => $n - 1)->{value}),
		$call->('row_number()', sub { $_[0]{current} + 1 }),
		$call->("lag($column, $n)", sub { $shifted->($_[0], -$n) }),
		$call->("lead($column, $n)", sub { $shifted->($_[0], $n) }));
}

sub _compare
{
	my @sides = @_;
	return operation(pick('%s <= %s', '%s >= %s', '%s <> %s', '%s > %s'),
		@sides);
}

sub _or_null
{
	my ($read, $condition) = @_;
	return operation('(%s OR %s)', operation('%s IS NULL', $read), $condition);
}

sub _step
{
	return (
		step => pick(qw(PREV PREV NEXT)),
		distance => pick(undef, undef, undef, 0, 1, 2, 3));
}

# Options that choose a variable and a mode.
sub _over
{
	my %scope = @_;
	return (
		variable => chance(0.7) ? pick(@{ $scope{variables} }) : '',
		mode => pick('', '', 'RUNNING', $scope{measure} ? ('FINAL') x 2 : ()));
}

sub _navigation
{
	my ($operand, %scope) = @_;
	my %how = _over(%scope);

	if (chance(0.65))
	{
		$how{end} = pick(qw(FIRST LAST));
		$how{offset} = pick(undef, undef, 0, 1, 1, 2);
	}
	else
	{
		delete $how{mode};
	}
	return navigation($operand, %how, chance(0.3) ? _step() : ());
}

sub _count
{
	my %scope = @_;
	return _aggregate('count', pick(qw(* * * v)), %scope);
}

sub _aggregate
{
	my ($function, $operand, %scope) = @_;
	my %how = _over(%scope);

	$how{above} = between(1, 3) if chance(0.2);
	$how{distinct} = 1 if $operand ne '*' && chance(0.2);

	# DISTINCT alone leaves the order open.
	$how{order} = pick(qw(ASC DESC))
	  if $function =~ /_agg$/ && ($how{distinct} || chance(0.3));
	return aggregate($function, $operand, %how);
}

1;
