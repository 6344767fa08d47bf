# Sends statements, and dies with a finding where no statement may be so answered.

package Fuzz::Probe;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use RprTest::Random qw(chance);

our @EXPORT_OK = qw(finding literal probe probe_alike);

sub finding
{
	my ($what, @statements) = @_;
	die { what => $what, statements => \@statements };
}

# An error's cursor finds its way through either kind of quotes.
sub literal
{
	my ($text) = @_;

	return "\$fuzz\$$text\$fuzz\$" if $text !~ /\$fuzz/ && chance(0.5);
	return "'" . $text =~ s/'/''/gr . "'";
}

sub _check_report
{
	my ($report, $sql) = @_;
	my $words = join "\n", map { $report->{$_} // () } qw(message detail hint);

	finding("internal error: $report->{message}", $sql)
	  if $report->{sqlstate} =~ /^XX/;
	finding("a marker shows: $words", $sql)
	  if $words =~ /rpr_mark/ && $sql !~ /rpr_mark/;
	finding("the cursor is past the end: $report->{message}", $sql)
	  if ($report->{cursor} // 0) > 1 + length $sql
	  || ($report->{inner_cursor} // 0) > 1 + length($report->{inner_text} // '');
	return;
}

# Returns the answer, as RprTest::Session does.
sub probe
{
	my ($session, $sql) = @_;
	my $answer = $session->query($sql);

	finding($answer->{lost}, $sql) if $answer->{lost};
	_check_report($_, $sql) for $answer->{error} // (), @{ $answer->{notices} };
	return $answer;
}

sub _sorted_rows
{
	my ($answer) = @_;

	return join "\n", sort map {
		join '|',
		  map { $_ // 'NULL' }
		  @$_
	} @{ $answer->{rows} };
}

# Statements must give the same rows as $sql did in $answer.  As they may try
# other rows and states, they may meet a limit, the timeout or a bad value.
sub probe_alike
{
	my ($session, $sql, $answer, @statements) = @_;

	for my $statement (@statements)
	{
		my $other = probe($session, $statement);
		my $error = $other->{error};

		next if $error && $error->{sqlstate} =~ /^(?:2[12]|5[347])/;
		finding("only the second fails: $error->{message}", $sql, $statement)
		  if $error;
		finding('the answers differ', $sql, $statement)
		  if _sorted_rows($answer) ne _sorted_rows($other);
	}
	return;
}

1;
