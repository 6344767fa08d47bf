# The model's answer to a whole query: partitions, limits, skipping and output.
# RprTest::Case describes the cases that it takes.

package RprTest::Model;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use List::Util qw(max min);
use RprTest::Matcher qw(match_at);

our @EXPORT_OK = qw(model_answer);

my $STEP_BUDGET = 20_000;

# Returns the rows as psql prints them, sorted; or "cannot skip" for an error of
# AFTER MATCH SKIP; or undef if the case takes the model too long.
sub model_answer
{
	my ($case) = @_;
	my $budget = $STEP_BUDGET;
	my $run = $case->{window} ? \&_window : \&_match_recognize;
	my @rows;

	my $done = eval {
		@rows = map { $run->({ %$case, budget => \$budget }, $_) }
		  _partitions($case);
		1;
	};
	if (!$done)
	{
		return if $@ eq "over budget\n";
		return 'cannot skip' if $@ eq "cannot skip\n";
		die $@;
	}

	my @lines = map { join '|', map { $_ // 'NULL' } @$_ } @rows;
	return join "\n", sort @lines;
}

sub _partitions
{
	my ($case) = @_;
	my %partitions;

	push @{ $partitions{ $case->{partitioned} ? $_->{p} // 'NULL' : '' } }, $_
	  for sort { _rank($case, $a) <=> _rank($case, $b) || $a->{id} <=> $b->{id} }
	  @{ $case->{rows} };
	return @partitions{ sort keys %partitions };
}

# The first sort key as an ascending number, NULL being far from all others.
sub _rank
{
	my ($case, $row) = @_;

	return $case->{nulls_first} ? -1e9 : 1e9 if !defined $row->{k};
	return $case->{descending} ? -$row->{k} : $row->{k};
}

# The match that starts at a row and ends by $limit, as a view for
# RprTest::Expression with its "path" added, or undef.
sub _match
{
	my ($case, $rows, $start, $limit, $number) = @_;
	my $horizon = @$rows;

	if (defined $case->{within})
	{
		my $bound = _rank($case, $rows->[$start]) + $case->{within};
		$horizon = grep { _rank($case, $_) <= $bound } @$rows;
	}

	my $path = match_at(
		$case->{pattern},
		$start,
		size => scalar @$rows,
		limit => min($limit, $horizon),
		horizon => $horizon,
		budget => $case->{budget},
		holds => sub {
			my ($so_far, $first) = @_;
			my $condition = $case->{define}{ $so_far->[-1]{name} } // return 1;

			return $condition->{value}
			  ->(_view($case, $rows, $first, $so_far, $number));
		});
	return $path && _view($case, $rows, $start, $path, $number);
}

sub _view
{
	my ($case, $rows, $start, $path, $number) = @_;
	return {
		rows => $rows,
		start => $start,
		path => $path,
		names => [ map { $_->{name} } @$path ],
		seen => scalar @$path,
		number => $number,
		subsets => $case->{subsets}
	};
}

# The row at which matching resumes after a match was found for row $current.
sub _resume
{
	my ($case, $match, $current) = @_;
	my @names = @{ $match->{names} };

	return $current + 1 if !@names || $case->{skip} eq 'TO NEXT ROW';
	return $match->{start} + @names if $case->{skip} eq 'PAST LAST ROW';

	my ($variable) = $case->{skip} =~ /(\w+)$/;
	my %member =
	  map { $_ => 1 } @{ $case->{subsets}{$variable} // [$variable] };
	my @offsets = grep { $member{ $names[$_] } } 0 .. $#names;
	my $offset = $offsets[ $case->{skip} =~ /^TO FIRST / ? 0 : -1 ];

	die "cannot skip\n" if !$offset;    # no such row, or the match's first
	return $match->{start} + $offset;
}

sub _values
{
	my ($expressions, $view) = @_;
	return map { scalar $_->{value}->($view) } @$expressions;
}

sub _match_recognize
{
	my ($case, $rows) = @_;
	my ($start, $covered, $number) = (0, 0, 1);
	my @output;

	while ($start < @$rows)
	{
		my $match = _match($case, $rows, $start, scalar @$rows, $number);

		if ($match)
		{
			push @output, _match_output($case, $match);
			$covered = max($covered, $start + $match->{seen});
			$start = _resume($case, $match, $start);
			$number++;
			next;
		}
		push @output, _output_row($case, $rows->[$start], undef)
		  if $case->{output} =~ /UNMATCHED/ && $start >= $covered;
		$start++;
	}
	return @output;
}

sub _match_output
{
	my ($case, $match) = @_;
	my ($rows, $start, $path) = @$match{qw(rows start path)};

	return if !@$path && $case->{output} =~ /OMIT/;
	return _output_row($case, $rows->[$start], $match)
	  if !@$path || $case->{output} =~ /^ONE/;
	return map {
		_output_row($case, $rows->[ $start + $_ ], { %$match, seen => $_ + 1 })
	} grep { !$path->[$_]{excluded} } 0 .. $#$path;
}

# The input columns and the measures, which are NULL where there is no match.
sub _output_row
{
	my ($case, $row, $match) = @_;
	return [
		@$row{ @{ $case->{columns} } },
		$match
		? _values($case->{measures}, $match)
		: map { undef } @{ $case->{measures} }
	];
}

sub _window
{
	my ($case, $rows) = @_;
	my $resume = 0;
	my @output;

	for my $current (0 .. $#$rows)
	{
		my $match;

		$match = _frame_match($case, $rows, $current) if $current >= $resume;
		$resume = _resume($case, $match, $current) if $match;

		my $frame = $match // _view($case, $rows, $current, []);
		push @output,
		  [
			@{ _output_row($case, $rows->[$current], $match) },
			_values($case->{functions}, { %$frame, current => $current })
		  ];
	}
	return @output;
}

sub _frame_match
{
	my ($case, $rows, $current) = @_;
	my $limit = min(scalar @$rows, $current + 1 + ($case->{following} // @$rows));

	for my $start ($current .. ($case->{seek} ? $limit - 1 : $current))
	{
		my $match = _match($case, $rows, $start, $limit);
		return $match if $match;
	}
	return;
}

1;
