# Small random changes to a text, most of them to whole tokens.

package Fuzz::Mutate;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use RprTest::Random qw(pick chance between);

our @EXPORT_OK = qw(mutate);

my $LONGEST = 20_000;

# What troubles any scanner.  The last ones are a no-break space, a typographic
# quote, a byte-order mark and a Hangul syllable in UTF-8, then one in EUC_KR.
my @AWKWARD = (
	qw[( ) ( ) ' " "" $ $$ $a$ $1 . ; \\ -- /* */ /**/ U& E' 0 1 2 -1 1.5 1e9],
	qw[2147483646 2147483647 4294967296 9223372036854775807],
	',', "\n", "\r\n", "\t", "\f", "\x01", "\x7f", "--\n", 'x' x 70,
	'"' . "\xc3\xa9" x 40 . '"',
	"\xc2\xa0", "\xe2\x80\x9c", "\xef\xbb\xbf", "\xea\xb0\x80", "\xb0\xa1");

# A token takes the white space after it along.
sub _tokens
{
	my ($text) = @_;
	my @tokens = $text =~ /((?:[\w\x80-\xff]+|"[^"]*"|'[^']*'|.)\s*)/gsa;

	return @tokens ? @tokens : '';
}

# The start and the length of a few tokens, or of some in balanced parentheses.
sub _span
{
	my ($tokens) = @_;
	my $start = between(0, $#$tokens);
	my ($end, $depth) = ($start, 0);
	my $wanted = pick(1, 1, 1, 2, 3, between(1, 12));
	my $balanced = chance(0.8);

	while ($end < @$tokens && ($end - $start < $wanted || $depth > 0))
	{
		$depth += ($tokens->[$end] =~ /^\(/) - ($tokens->[$end] =~ /^\)/)
		  if $balanced;
		last if $depth < 0;
		$end++;
	}
	return $start, $end - $start;
}

sub _excerpt
{
	my ($text) = @_;
	my @tokens = _tokens($text);
	my ($start, $length) = _span(\@tokens);

	return join '', splice @tokens, $start, $length;
}

# The text of "other" from a token that is like $token, for a while.  What is
# grafted at a like place is more often valid.
sub _graft
{
	my ($token, $other) = @_;
	my @tokens = _tokens($other);
	my @places = grep { $tokens[$_] eq $token } 0 .. $#tokens or return $token;

	return join '', splice @tokens, pick(@places);
}

# Each gets a span of the text, the words of the language and another input, and
# returns what replaces the span.
my @EDITS = (
	sub { '' },
	sub { $_[0] x 2 },
	sub { chance(0.1) ? $_[0] x between(3, 300) : "($_[0])" },
	sub { chance(0.5) ? uc $_[0] : lc $_[0] },
	sub { $_[0] =~ s/\s+/pick('', "\r\n", '\/*(*\/', "--)\n")/ger },
	sub { $_[0] =~ s/\b([a-z]\w*)/"$1"/iar },
	sub { $_[0] =~ s/\d+/pick(0, 1, 2, 7, 300, 2147483646, 'NULL')/er },
	sub { $_[0] =~ s/\w+/_excerpt($_[2]) =~ s{\W.*}{}sr/ear },
	sub { $_[0] =~ s/(.)/chr between(1, 255)/er },
	sub { pick(@AWKWARD) . $_[0] },
	sub { pick(@{ $_[1] }) . ' ' },
	sub { pick(@{ $_[1] }) . " $_[0]" },
	sub { _excerpt($_[2]) },
	sub { _excerpt($_[2]) . " $_[0]" });

sub _edit
{
	my ($text, $words, $other) = @_;
	my @tokens = _tokens($text);
	my ($start, $length) = _span(\@tokens);
	my $before = join '', splice @tokens, 0, $start;

	return $before if chance(0.02);
	return $before . _graft($tokens[0], $other) if chance(0.15);

	my $span = join '', splice @tokens, 0, $length;
	return join '', $before, pick(@EDITS)->($span, $words, $other), @tokens;
}

# A few edits of $text, with material from the list $words and the text $other.
sub mutate
{
	my ($text, $words, $other) = @_;

	$text = substr _edit($text, $words, $other), 0, $LONGEST
	  for 1 .. pick(1, 1, 1, 1, 2, 2, 3, 6);
	return $text;
}

1;
