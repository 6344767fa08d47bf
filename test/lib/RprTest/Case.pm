# A random query with its table, as data for the model and as SQL.
#
# A case has:
#   rows         hashes of the columns id, p, k, v, n and s
#   partitioned  whether there is a PARTITION BY p
#   descending, nulls_first   how k sorts; id breaks ties
#   pattern, within, subsets, define, skip   the clauses of those names
#   columns, measures         what it selects
#   output       for MATCH_RECOGNIZE, the rows per match
#   window       true for the window form, which also has "following" (undef
#                for UNBOUNDED), "seek", and "functions" to select

package RprTest::Case;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use List::Util qw(shuffle);
use RprTest::Expression qw(aggregate);
use RprTest::Pattern qw(random_pattern pattern_text pattern_variables);
use RprTest::Random qw(pick chance between);
use RprTest::RandomExpression
  qw(local_condition match_condition random_measure window_function);

our @EXPORT_OK = qw(random_case case_table case_query);

my @COLUMNS = qw(id p k v n s);

sub random_case
{
	my $case = {
		window => chance(0.35),
		partitioned => chance(0.8),
		descending => chance(0.25),
		nulls_first => chance(0.3),
		within => chance(0.25) ? between(0, 5) : undef
	};
	my @names = (qw(A B C D))[ 0 .. pick(1, 2, 2, 3) ];
	my @local = chance(0.5) ? @names : grep { chance(0.4) } @names;

	_choose_form($case);
	$case->{rows} = _random_rows($case, @local == @names ? 16 : 9);
	$case->{pattern} = random_pattern(
		variables => \@names,
		depth => pick(1, 2, 2, 2, 3),
		anchors => !$case->{window} && chance(0.4),
		exclusions => $case->{output} !~ /UNMATCHED/ && chance(0.4),
		look_variables => @local && chance(0.4) ? \@local : undef);
	_choose_expressions($case, @local);
	return $case;
}

sub _choose_form
{
	my ($case) = @_;

	if ($case->{window})
	{
		$case->{output} = '';
		$case->{following} = chance(0.45) ? between(0, 5) : undef;
		$case->{seek} = chance(0.4);
		$case->{functions} = [ map { window_function() } 1 .. between(1, 3) ];
	}
	else
	{
		$case->{output} =
		  chance(0.35) ? 'ONE ROW PER MATCH' : 'ALL ROWS PER MATCH'
		  . pick('', ' SHOW EMPTY MATCHES', ' OMIT EMPTY MATCHES',
			(' WITH UNMATCHED ROWS') x 2);
	}
	$case->{columns} = [
		$case->{partitioned} ? 'p' : (),
		$case->{output} =~ /^ONE/ ? () : ('id', grep { chance(0.2) } qw(k v s))
	];
	return;
}

# Up to $longest rows in each partition.  Keys tie, and any value may be NULL.
sub _random_rows
{
	my ($case, $longest) = @_;
	my @keys = $case->{partitioned} ? (1, grep { chance(0.5) } 2, 3, undef) : 1;
	my $nulls = pick(0, 0.1, 0.2);
	my @rows;

	for my $p (@keys)
	{
		my $size = chance(0.15) ? between(1, 3) : between(5, $longest);

		for (1 .. $size)
		{
			my %row = (
				k => between(1, $size),
				v => between(1, 4),
				n => sprintf('%.1f', between(1, 8) / 2),
				s => pick(qw(a b c)));

			$row{$_} = undef for grep { chance($nulls) } qw(k v n s);
			push @rows, { %row, p => $p, id => @rows + 1 };
		}
	}
	return [ shuffle @rows ];
}

# The variables in @local get row-local conditions, as lookarounds require.
sub _choose_expressions
{
	my ($case, @local) = @_;
	my @names = pattern_variables($case->{pattern});
	my @subsets = grep { chance(0.35) } qw(U X);
	my %scope = (
		names => \@names,
		variables => [ @names, @subsets ],
		window => $case->{window});

	$case->{subsets} = {};
	$case->{subsets}{$_} = [ grep { defined } (shuffle @names)[ 0, 1 ] ]
	  for @subsets;

	$case->{define} = {};
	for my $name (grep { chance(0.88) } @names)
	{
		$case->{define}{$name} =
		  (grep { $_ eq $name } @local)
		  ? local_condition($name)
		  : match_condition($name, %scope);
	}

	# The path tells most, but a query that does not read it may run otherwise.
	$case->{measures} = [
		chance(0.6) ? aggregate('string_agg', 'CLASSIFIER') : (),
		map { random_measure(%scope, measure => 1) } 1 .. between(1, 4)
	];

	# Skipping to a variable mostly fails, unless a row must come before it.
	$case->{skip} = pick('PAST LAST ROW', 'TO NEXT ROW');
	return if chance(0.7);
	$case->{skip} =
	  pick('TO ', 'TO FIRST ', 'TO LAST ') . pick(@{ $scope{variables} });
	return if chance(0.3);
	my ($lead, $tail) =
	  map { +{ kind => 'variable', name => $_ } } 'L', pick(@names);
	$case->{pattern} =
	  { kind => 'sequence', items => [ $lead, $case->{pattern}, $tail ] };
	return;
}

# The statements that create and fill the case's table.
sub case_table
{
	my ($case, $table) = @_;
	my @tuples = map {
		'(' . join(', ', map { _literal($_) } @$_{@COLUMNS}) . ')'
	} @{ $case->{rows} };

	return
		"CREATE TABLE $table (id int, p int, k int, v int, n numeric, s text);\n"
	  . "INSERT INTO $table VALUES "
	  . join(', ', @tuples) . ';';
}

sub _literal
{
	my ($value) = @_;

	return 'NULL' if !defined $value;
	return $value =~ /^\d/ ? $value : "'$value'";
}

sub case_query
{
	my ($case, $table) = @_;
	my @measures = map { "m$_" } 0 .. $#{ $case->{measures} };
	my $clauses = join "\n  ", _clauses($case);

	if (!$case->{window})
	{
		my $list = join ', ', @{ $case->{columns} }, @measures;
		return "SELECT $list FROM $table MATCH_RECOGNIZE (\n  $clauses)";
	}

	my $list = join ', ', @{ $case->{columns} },
	  map { "$_ OVER w" } @measures, map { $_->{sql} } @{ $case->{functions} };
	return "SELECT $list FROM $table WINDOW w AS (\n  $clauses)";
}

sub _clauses
{
	my ($case) = @_;
	my ($measures, $subsets, $define) = @$case{qw(measures subsets define)};
	my $list = sub {
		my ($keyword, @items) = @_;
		return @items ? "$keyword " . join(",\n    ", @items) : ();
	};

	return (
		$case->{partitioned} ? 'PARTITION BY p' : (),
		sprintf('ORDER BY k %s NULLS %s, id',
			$case->{descending} ? 'DESC' : 'ASC',
			$case->{nulls_first} ? 'FIRST' : 'LAST'),
		$list->('MEASURES',
			map { "$measures->[$_]{sql} AS m$_" } 0 .. $#$measures),
		$case->{window} ? _frame($case->{following}) : $case->{output},
		"AFTER MATCH SKIP $case->{skip}",
		$case->{window} ? ($case->{seek} ? 'SEEK' : 'INITIAL') : (),
		'PATTERN (' . pattern_text($case->{pattern}) . ')',
		$list->('WITHIN', $case->{within} // ()),
		$list->('SUBSET',
			map { "$_ = (" . join(', ', @{ $subsets->{$_} }) . ')' }
			  sort keys %$subsets),
		$list->('DEFINE',
			map { "$_ AS $define->{$_}{sql}" } sort keys %$define));
}

sub _frame
{
	my ($following) = @_;

	$following //= 'UNBOUNDED';
	return 'ROWS BETWEEN CURRENT ROW AND '
	  . ($following ? "$following FOLLOWING" : 'CURRENT ROW');
}

1;
