# Seeded random choices.
#
# RPR_SEED (default 1) selects the cases, and RPR_CASES (default 600) says how
# many; a test whose cases are cheap or dear runs a fixed multiple of that.

package RprTest::Random;

use strict;
use warnings FATAL => 'all';

use Digest::MD5 qw(md5);
use Exporter qw(import);

our @EXPORT_OK = qw(case_count seed_case pick chance between);

sub case_count
{
	return $ENV{RPR_CASES} || 600;
}

# Makes what follows depend only on the seed and the case's number.  Returns a
# name for the case.
sub seed_case
{
	my ($number) = @_;
	my $name = "case $number of RPR_SEED=" . ($ENV{RPR_SEED} || 1);

	srand unpack 'N', md5($name);
	return $name;
}

sub pick
{
	my @choices = @_;
	return $choices[ rand @choices ];
}

sub chance
{
	my ($probability) = @_;
	return rand() < $probability ? 1 : 0;
}

sub between
{
	my ($low, $high) = @_;
	return $low + int rand($high - $low + 1);
}

1;
