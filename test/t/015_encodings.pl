# Query text in databases that are not in UTF-8, with Windows line ends, and the
# cursors of errors after multibyte characters; and a nondeterministic collation.

use strict;
use warnings FATAL => 'all';
use utf8;

use Encode qw(decode encode);
use RprTest::Server qw(start_server rpr_statement);
use Test::More;

my $node = start_server();

# For each server encoding: Perl's name for it, two variables, a column, and a
# character that only looks right.
my %encodings = (
	UTF8 => [ 'UTF-8', '하락', 'été', '가격', "\N{U+2019}", 'typographic quote' ],
	LATIN1 => [ 'latin1', 'año', 'été', 'größe', "\N{U+A0}", 'no-break space' ],
	EUC_KR => [ 'euc-kr', '하락', '상승', '가격', "\N{U+201C}", 'typographic quote' ],
	SQL_ASCII => [ 'UTF-8', '하락', 'été', '가격', "\N{U+A0}", 'no-break space' ],);

# Returns the rows and the messages, for a client in the database's encoding.
sub run_in
{
	my ($database, $statement) = @_;
	my $charset = $encodings{$database}[0];
	local $ENV{PGCLIENTENCODING} = $database;

	# The terse form has the cursor as a number.
	my (undef, @output) = $node->psql(
		$database,
		encode($charset, $statement),
		extra_params => [ '--set', 'VERBOSITY=terse' ]);
	return map { decode($charset, $_) } @output;
}

# The error must have this message, and its cursor where the query has "@".
sub refuses
{
	my ($database, $query, $message, $name) = @_;
	my $marked = rpr_statement($query);
	my $before = substr $marked, 0, index $marked, '@';
	my $cursor =
	  1 + length($database eq 'SQL_ASCII' ? encode('UTF-8', $before) : $before);
	my (undef, $error) = run_in($database, $marked =~ s/@//r);

	is($error =~ s/^.*?ERROR: +//r,
		"$message at character $cursor",
		"$database: $name");
	return;
}

sub check_encoding
{
	my ($database) = @_;
	my (undef, $down, $up, $price, $stray, $stray_name) =
	  @{ $encodings{$database} };
	my ($down_label, $up_label) = map { tr/a-z/A-Z/r } $down, $up;
	my $from = "SELECT * FROM t MATCH_RECOGNIZE ( -- $price\r\n";
	my $query = $from . join "\r\n",
	  "ORDER BY day MEASURES string_agg(CLASSIFIER(), ' ') \"$up\",",
	  "FINAL LAST($down.$price) $price PATTERN ($down+$up)",
	  "DEFINE $down AS $price < PREV($price), $up AS $price > $down.$price)";
	my $answer = "$down_label $down_label $up_label|6";

	$node->safe_psql('postgres',
		"CREATE DATABASE \"$database\" TEMPLATE template0 ENCODING '$database'");
	run_in(
		$database, "CREATE EXTENSION rpr;
		CREATE TABLE t (day, $price) AS VALUES (1, 10), (2, 8), (3, 6), (4, 9);
		CREATE VIEW v AS " . rpr_statement($query));

	is_deeply(
		[ run_in($database, rpr_statement($query)) ],
		[ $answer, '' ],
		"$database: names in its script");
	my ($definition) = run_in($database, "SELECT pg_get_viewdef('v')");
	is_deeply(
		[ run_in($database, $definition) ],
		[ $answer, '' ],
		"$database: the definition of a view");

	# The core reads a copy in which each byte of the clause is a blank.
	refuses(
		$database, "$query WHERE $price > \@* 1",
		'syntax error at or near "*"', 'cursor after the clause');
	refuses(
		$database,
		"$from PATTERN ($down) DEFINE $down AS $price > \@* 1)",
		'syntax error at or near "*"',
		'cursor in a condition');
	refuses(
		$database,
		"$from PATTERN ($down) DEFINE $down AS \@'$price",
		"unterminated quoted string at or near \"'$price\"",
		'cursor of the scanner, after a pattern');
	refuses(
		$database,
		"$from PATTERN ($down $up\@{2,1}))",
		'quantifier minimum 2 cannot exceed maximum 1',
		'cursor in a pattern');
	refuses(
		$database,
		"$from MEASURES $price a, \@$up.$price b PATTERN ($down))",
		"pattern variable \"$up_label\" does not exist",
		'cursor of analysis');

	my $named = sprintf 'unexpected %s (U+%04X)', $stray_name, ord $stray;
	refuses($database, "$from ORDER BY $price\@${stray}DESC PATTERN ($down))",
		$named, 'stray character in SQL');
	refuses($database, "$from PATTERN ($down\@$stray$up))",
		$named, 'stray character in a pattern');
	return;
}

check_encoding($_) for sort keys %encodings;

# A name is cut to 63 bytes between characters, alike wherever it stands.
my $long = '가' x 40;
my ($label) = run_in(
	'EUC_KR',
	rpr_statement(
		"SELECT * FROM t MATCH_RECOGNIZE (MEASURES CLASSIFIER(${long}a) v
		 PATTERN (${long}b) DEFINE ${long}c AS ${long}d.day = 1)"));
is($label, '가' x 31, 'EUC_KR: a long name');

SKIP:
{
	my $failed = $node->psql('postgres', <<'SQL');
CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false)
SQL
	skip 'this server has no ICU', 1 if $failed;
	is($node->safe_psql('postgres', rpr_statement(<<'SQL')), 'x|2', 'a caseless collation');
SELECT * FROM (SELECT n, 'x' COLLATE caseless AS k, s COLLATE caseless AS s
               FROM unnest(ARRAY['Cart', 'PAY']) WITH ORDINALITY AS t (s, n))
MATCH_RECOGNIZE (PARTITION BY k ORDER BY n MEASURES count(*) AS length
  PATTERN (a b) DEFINE a AS s = 'cart', b AS s IN ('pay', 'buy') AND NOT s <> 'Pay')
SQL
}

done_testing();
