# The target "pattern": the pattern grammar.
#
# A pattern that is accepted must read back as it prints, rewritten or not, and
# match the same rows inside a query, on each engine and without the rewrites.

package Fuzz::Pattern;

use strict;
use warnings FATAL => 'all';

use Fuzz::Mutate qw(mutate);
use Fuzz::Probe qw(finding literal probe probe_alike);
use RprTest::Pattern qw(random_pattern pattern_text);
use RprTest::Random qw(pick chance between);

my @WORDS = (
	split(' ', '| * + ? *? +? ?? { } {2} {2,} {,3} {,} {0} {3,2} {1,1}? {- -} ^ $'),
	qw[& () (?= (?! (?<= (?<! PERMUTE PERMUTE( A b "A" "b" "a""b" DEFINE AS select]
);
my @PATTERNS = (
	'A+?|B{2,}$',
	"a /* b /* c */ */ { 1 , 2 } ? -- d\r\n\"e\"\"\"",
	'(A{2147483646}){2} | (((B{,})))',
	"permute PERMUTE (permute, \xea\xb0\x80)");
my %CONDITIONS = (A => 'v < 3', B => 'v > 1', C => 'v <> PREV(v)');

sub fixed_inputs
{
	return @PATTERNS;
}

sub valid_input
{
	my @names = (qw(A B C D), chance(0.3) ? qw[permute "b" "x y" "SELECT" _1] : ());

	return pick(@PATTERNS) if chance(0.1);
	return pattern_text(
		random_pattern(
			variables => \@names,
			depth => between(0, 4),
			anchors => 1,
			exclusions => 1,
			look_variables => pick(undef, \@names)));
}

sub vary
{
	my ($class, $text, $other) = @_;
	return mutate($text, \@WORDS, $other);
}

sub _check_printing
{
	my ($session, $sql, $printed) = @_;
	my $again = 'SELECT ' . literal($printed) . '::rpr_pattern';
	my $answer = probe($session, $again);

	return if $answer->{error} && $answer->{error}{sqlstate} eq '57014';
	finding('the pattern does not read back', $sql, $again)
	  if $answer->{error} || $answer->{rows}[0][0] ne $printed;
	return;
}

sub _query
{
	my ($pattern, @variables) = @_;
	my $define = join ', ',
	  map { "$_ AS $CONDITIONS{$_}" } grep { $CONDITIONS{$_} } @variables;

	# The line end closes a comment.
	return 'SELECT * FROM rpr('
	  . literal('SELECT id, m, c FROM t MATCH_RECOGNIZE (ORDER BY id'
		  . ' MEASURES MATCH_NUMBER() AS m, CLASSIFIER() AS c ALL ROWS PER MATCH'
		  . " PATTERN ($pattern\n) "
		  . ($define && "DEFINE $define") . ')')
	  . ')';
}

sub _check_matching
{
	my ($session, $text, $optimized, @variables) = @_;
	my $sql = _query($text, @variables);
	my $answer = probe($session, $sql);
	my $error = $answer->{error};

	finding("only a query refuses the pattern: $error->{message}", $sql)
	  if $error && $error->{sqlstate} !~ /^5[347]/;
	probe_alike(
		$session, $sql, $answer,
		pick(
			"SET LOCAL rpr.engine = nfa; $sql",
			"SET LOCAL rpr.optimize = off; $sql",
			_query($optimized, @variables))) if !$error;
	return;
}

# Returns the error that the input gets, if any.
sub try_input
{
	my ($class, $session, $text) = @_;
	my $sql =
		"SELECT p, rpr_optimize(p), (SELECT string_agg(DISTINCT variable, ' ')"
	  . " FROM rpr_elements(p) WHERE variable ~ '^[A-Z]\$')"
	  . ' FROM CAST('
	  . literal($text)
	  . ' AS rpr_pattern) AS p';
	my $answer = probe($session, $sql);

	if ($answer->{error})
	{
		# In a query the pattern ends at a parenthesis, and SQL goes on.
		probe($session, _query($text)) if chance(0.3);
		return $answer->{error};
	}

	my ($printed, $optimized, $variables) = @{ $answer->{rows}[0] };
	_check_printing($session, $sql, $_) for $printed, $optimized;
	_check_matching($session, $text, $optimized, split ' ', $variables // '');
	return;
}

1;
