# The model's expressions.  Each is a hash of its "sql" and a function, "value",
# that computes it from scratch on a view of a match.  NULL is undef.
#
# A view has:
#   rows     the partition
#   start    the index of the match's first row
#   names    the variable of each row of the match, as far as it is known
#   seen     how many of those RUNNING sees
#   number   the match's number
#   subsets  the variables of each SUBSET
#
# An operand is a column or "CLASSIFIER"; a variable of '' means all rows.

package RprTest::Expression;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use List::Util qw(any max maxstr min minstr sum uniq);

our @EXPORT_OK = qw(constant match_number navigation aggregate operation);

# Of the columns of the model's table, s is text, n is numeric with one decimal,
# and the others are integers.
my %IS_TEXT = (s => 1, CLASSIFIER => 1);

# These see only the values that are not NULL, and at least one.
my %STRICT_AGGREGATES = (
	sum => sub { my ($of, @v) = @_; sprintf $of eq 'n' ? '%.1f' : '%d', sum @v },
	min => sub { my ($of, @v) = @_; $IS_TEXT{$of} ? minstr @v : min @v },
	max => sub { my ($of, @v) = @_; $IS_TEXT{$of} ? maxstr @v : max @v },
	string_agg => sub { my (undef, @v) = @_; join '', @v },

	# SQL rounds a half up, and sprintf to even.
	avg => sub { my (undef, @v) = @_; sprintf '%.3f', sum(@v) / @v + 1e-9 });

# These yield NULL if any argument is NULL.
my %STRICT_OPERATIONS = (
	'%s < %s' => sub { $_[0] < $_[1] },
	'%s <= %s' => sub { $_[0] <= $_[1] },
	'%s > %s' => sub { $_[0] > $_[1] },
	'%s >= %s' => sub { $_[0] >= $_[1] },
	'%s = %s' => sub { $_[0] eq $_[1] },
	'%s <> %s' => sub { $_[0] ne $_[1] },
	'%s + %s' => sub { $_[0] + $_[1] },
	'right(%s, 2)' => sub { $_[0] =~ s/.*(..)/$1/r },
	'length(%s)' => sub { length $_[0] },
	'cardinality(%s)' => sub { 1 + $_[0] =~ tr/,// },
	'NOT (%s)' => sub { !$_[0] });

my %OTHER_OPERATIONS = (
	'%s IS NULL' => sub { !defined $_[0] },
	'(%s AND %s)' => sub { _connect(0, @_) },
	'(%s OR %s)' => sub { _connect(1, @_) });

# Three-valued AND and OR: one truth value decides, and failing that NULL wins.
sub _connect
{
	my ($decisive, @truths) = @_;

	return $decisive if any { defined && !$_ == !$decisive } @truths;
	return (any { !defined } @truths) ? undef : !$decisive;
}

sub constant
{
	my ($value) = @_;
	return {
		sql => $value =~ /^[\d.]+$/ ? $value : "'$value'",
		value => sub { $value }
	};
}

sub match_number
{
	return { sql => 'MATCH_NUMBER()', value => sub { $_[0]{number} } };
}

# $format is a key of one of the tables above.
sub operation
{
	my ($format, @arguments) = @_;
	my $strict = $STRICT_OPERATIONS{$format};
	my $function = $strict // $OTHER_OPERATIONS{$format};

	return {
		sql => sprintf($format, map { $_->{sql} } @arguments),
		value => sub {
			my ($view) = @_;
			my @values = map { scalar $_->{value}->($view) } @arguments;

			return if $strict && any { !defined } @values;
			return $function->(@values);
		}
	};
}

# An operand at one row.  Options: "variable"; "end" (FIRST or LAST) with
# "offset" and "mode" (RUNNING or FINAL); "step" (PREV or NEXT) with "distance".
sub navigation
{
	my ($operand, %how) = @_;
	my $sql = _operand_sql($operand, $how{variable});

	$sql = _call_sql($how{mode}, $how{end}, $sql, $how{offset}) if $how{end};
	$sql = _call_sql('', $how{step}, $sql, $how{distance}) if $how{step};
	return {
		sql => $sql,
		value => sub {
			my ($view) = @_;
			my @rows = _rows_of($view, %how);

			@rows = reverse @rows if ($how{end} // 'LAST') eq 'LAST';
			my $row = $rows[ $how{offset} // 0 ] // return;
			$row += ($how{distance} // 1) * ($how{step} eq 'PREV' ? -1 : 1)
			  if $how{step};
			return _read($view, $operand, $row);
		}
	};
}

# The operand of count may be "*".  Options: "variable"; "mode"; "distinct";
# "order" (ASC or DESC), by the operand if distinct, else by v and id; "above",
# to keep only the rows whose v is above that.  An average is rounded.
sub aggregate
{
	my ($function, $operand, %how) = @_;

	return {
		sql => _aggregate_sql($function, $operand, %how),
		value => sub {
			my ($view) = @_;
			my @values = _aggregate_input($view, $operand, %how);
			my @known = grep { defined } @values;

			return scalar @known if $function eq 'count';
			return '{' . join(',', map { $_ // 'NULL' } @values) . '}'
			  if $function eq 'array_agg' && @values;
			return if !@known;
			return $STRICT_AGGREGATES{$function}->($operand, @known);
		}
	};
}

sub _aggregate_input
{
	my ($view, $operand, %how) = @_;
	my @rows = _rows_of($view, %how);

	@rows = grep { (_read($view, 'v', $_) // 0) > $how{above} } @rows
	  if $how{above};
	if ($how{order})
	{
		my @keys = _sort_keys($operand, %how);
		my %rank;

		# Padded values sort as text, and NULL after them.
		for my $row (@rows)
		{
			$rank{$row} = join '',
			  map { sprintf '%9s', _read($view, $_, $row) // '~' x 9 } @keys;
		}
		@rows = sort { $rank{$a} cmp $rank{$b} } @rows;
		@rows = reverse @rows if $how{order} eq 'DESC';
	}

	my @values = map { _read($view, $operand, $_) } @rows;
	return @values if !$how{distinct};
	return map { $_ eq '' ? undef : $_ } uniq map { $_ // '' } @values;
}

sub _aggregate_sql
{
	my ($function, $operand, %how) = @_;
	my $sql = _operand_sql($operand, $how{variable});

	$sql = "DISTINCT $sql" if $how{distinct};
	$sql .= ", ''" if $function eq 'string_agg';
	$sql .= ' ORDER BY ' . join ', ',
	  map { _operand_sql($_, $how{variable}) . " $how{order}" }
	  _sort_keys($operand, %how)
	  if $how{order};
	$sql = _call_sql($how{mode}, $function, $sql);
	$sql .= sprintf ' FILTER (WHERE %s > %d)',
	  _operand_sql('v', $how{variable}), $how{above}
	  if $how{above};
	return $function eq 'avg' ? "round($sql, 3)" : $sql;
}

sub _sort_keys
{
	my ($operand, %how) = @_;
	return $how{distinct} ? $operand : qw(v id);
}

sub _operand_sql
{
	my ($operand, $variable) = @_;

	return 'CLASSIFIER(' . ($variable // '') . ')' if $operand eq 'CLASSIFIER';
	return $variable ? "$variable.$operand" : $operand;
}

sub _call_sql
{
	my ($mode, $function, @arguments) = @_;
	return sprintf '%s%s(%s)', $mode ? "$mode " : '', $function,
	  join ', ', grep { defined } @arguments;
}

# The indexes in the partition of the rows of a variable, in a mode.
sub _rows_of
{
	my ($view, %how) = @_;
	my $names = $view->{names};
	my $count = ($how{mode} // '') eq 'FINAL' ? @$names : $view->{seen};
	my @rows = 0 .. $count - 1;

	if (my $variable = $how{variable})
	{
		my %member =
		  map { $_ => 1 } @{ $view->{subsets}{$variable} // [$variable] };
		@rows = grep { $member{ $names->[$_] } } @rows;
	}
	return map { $view->{start} + $_ } @rows;
}

sub _read
{
	my ($view, $operand, $row) = @_;
	my $offset = $row - $view->{start};

	return 1 if $operand eq '*';
	return $offset >= 0 ? $view->{names}[$offset] : undef
	  if $operand eq 'CLASSIFIER';
	return $row >= 0 && $row < @{ $view->{rows} }
	  ? $view->{rows}[$row]{$operand}
	  : undef;
}

1;
