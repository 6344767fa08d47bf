#!/usr/bin/perl

# Mutates valid inputs of a target, and tries them on the throwaway server that
# PGHOST and PGPORT name.  scripts/fuzz starts one, and documents the arguments.
#
# An input that is accepted, or gets a message not seen before, is kept to be
# mutated further.  A target is a class with the methods fixed_inputs,
# valid_input, vary and try_input.  Findings are printed as statements.

use strict;
use warnings FATAL => 'all';

use FindBin;
use lib $FindBin::Bin, "$FindBin::Bin/../lib";

use Fuzz::Clause;
use Fuzz::Pattern;
use Fuzz::Probe qw(finding);
use Getopt::Long qw(GetOptions);
use List::Util qw(sum0);
use RprTest::Random qw(seed_case pick chance);
use RprTest::Session;

my %TARGETS = (pattern => 'Fuzz::Pattern', clause => 'Fuzz::Clause');
my @ENCODINGS = qw(UTF8 SQL_ASCII EUC_KR);
my $ACCEPTED_KEPT = 500;

# A statement that runs for so long has ignored its timeout.
my $PATIENCE = 60;
my $SETTINGS = <<'SQL';
SET statement_timeout = '2s'; SET temp_file_limit = '200MB'; SET jit = off;
SET log_min_messages = fatal; SET log_min_error_statement = fatal;
SQL

my $TABLE = <<'SQL';
CREATE TABLE t AS
SELECT id, nullif(id % 3, 0) AS p, nullif(id / 2, 3) AS k, nullif(id * id % 7 % 5, 0) AS v,
       nullif(id % 5, 2) / 2.0 AS n, (ARRAY['a', 'b', 'a', 'c'])[id % 5] AS s
FROM generate_series(1, 14) AS id;
SQL

my (%sessions, %messages, %findings, @accepted, @refused);

sub connect_to
{
	my ($database) = @_;

	return RprTest::Session->new(
		host => $ENV{PGHOST},
		port => $ENV{PGPORT},
		database => $database,
		patience => $PATIENCE);
}

# After a crash the server takes a while to let anyone in.
sub reconnect
{
	my ($database) = @_;

	for (1 .. $PATIENCE)
	{
		my $session = eval { connect_to($database) };

		return $session if $session;
		sleep 1;
	}
	return connect_to($database);
}

sub create_databases
{
	my $session = connect_to('postgres');

	for my $encoding (@ENCODINGS)
	{
		$session->rows(qq{DROP DATABASE IF EXISTS "fuzz_$encoding"});
		$session->rows(qq{CREATE DATABASE "fuzz_$encoding"}
			  . " TEMPLATE template0 ENCODING '$encoding' LOCALE 'C'");
		connect_to("fuzz_$encoding")->rows("CREATE EXTENSION rpr; $TABLE");
	}
	return;
}

sub session_for
{
	my ($encoding) = @_;

	if (!$sessions{$encoding})
	{
		$sessions{$encoding} = reconnect("fuzz_$encoding");
		$sessions{$encoding}->rows($SETTINGS);
	}
	return $sessions{$encoding};
}

# A message without the parts that come from the input.
sub gist
{
	my ($message) = @_;
	return $message =~
	  s/".*"|0x.*|\d+|\(.*\)|\w+\.\S+|(?<=word )\S+|\S+\(.*/_/gsr =~ s/[^ -~]/?/gr;
}

sub some_input
{
	my ($target) = @_;

	return pick(@accepted) if @accepted && chance(0.45);
	return pick(@refused) if @refused && chance(0.25);
	return $target->valid_input;
}

sub remember
{
	my ($input, $error) = @_;

	if ($error)
	{
		push @refused, $input
		  if !$messages{ gist($error->{message}) . " [$error->{sqlstate}]" }++;
		return;
	}
	$messages{accepted}++;
	$accepted[ @accepted < $ACCEPTED_KEPT ? @accepted : rand @accepted ] = $input
	  if length $input < 1500;
	return;
}

# Each kind of finding is shown a few times.
sub report
{
	my ($finding, $name) = @_;

	die $finding if ref $finding ne 'HASH';
	print "-- $name: ", $finding->{what} =~ s/\n/ /gr, "\n",
	  (map { "$_;\n" } @{ $finding->{statements} }), "\n"
	  if $findings{ gist($finding->{what}) }++ < 10;
	die "stopping, since a backend hangs\n"
	  if $finding->{what} =~ /does not answer/;
	%sessions = ();
	return;
}

sub try_next
{
	my ($target, $number) = @_;
	my $name = seed_case($number);
	my $encoding = chance(0.8) ? 'UTF8' : pick(@ENCODINGS);
	my $input = $target->vary(some_input($target), some_input($target));

	eval {
		remember($input, scalar $target->try_input(session_for($encoding), $input));
		1;
	} or report($@, "$name, in $encoding");
	return;
}

my %options = (seconds => 60);
my $understood = GetOptions(\%options, 'seconds=i', 'inputs=i', 'messages');
my $target = $TARGETS{ $ARGV[0] // '' };
die "bad arguments; see scripts/fuzz --help\n"
  if !$understood || !$target || @ARGV > 1;

STDOUT->autoflush(1);
create_databases();

# An input that is refused as it stands would leave its part of the code untried.
for my $input ($target->fixed_inputs)
{
	my $name = seed_case(0);

	eval {
		my $error = $target->try_input(session_for('UTF8'), $input);
		finding("a valid input is refused: $error->{message}", $input) if $error;
		1;
	} or report($@, $name);
}

my $count = 0;
my $deadline = time + $options{seconds};
try_next($target, ++$count)
  while $options{inputs} ? $count < $options{inputs} : time < $deadline;

my $accepted = delete $messages{accepted} // 0;
printf "-- %7d %s\n", $messages{$_}, $_
  for $options{messages} ? sort keys %messages : ();
printf "-- %s: %d inputs, %d accepted, %d kinds of error, %d findings\n",
  $ARGV[0], $count, $accepted, scalar keys %messages, sum0 values %findings;
exit(%findings ? 1 : 0);
