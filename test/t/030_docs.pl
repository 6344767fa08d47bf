# Runs the SQL examples of README.md and docs/*.md, and follows their links.
#
# Each page has one session, in a database of its own that holds the extension
# and the tables of scripts/sample.
#
#   ```sql         is run by a quiet psql, which prints no command tags
#   ```text        right after it, is the output, errors included; without one,
#                  the example must only not fail
#   ```sql norun   is skipped
#
# Spaces at the end of a line do not count.  A page shows a plan as it was
# printed; what varies from run to run or between versions is listed in
# mask_plan().  For anything else, "..." in the output shown stands for any text
# within a line, and on a line of its own for any number of lines.

use strict;
use warnings FATAL => 'all';

use File::Basename qw(basename dirname);
use IPC::Run;
use List::Util qw(any);
use PostgreSQL::Test::Utils qw(slurp_file);
use RprTest::Server qw(start_server);
use Test::More;

my $node = start_server();

# What psql prints for a script, with the errors in their places.
sub run_psql
{
	my ($database, $script) = @_;
	my $output;

	local @ENV{qw(PGCLIENTENCODING PGTZ)} = qw(UTF8 UTC);
	IPC::Run::run([ 'psql', '-Xq', '-d', $node->connstr($database) ],
		'<', \$script, '>&', \$output);
	return $output;
}

sub create_sample_database
{
	my ($name) = @_;

	$node->safe_psql('postgres', qq{CREATE DATABASE "$name"});
	$node->safe_psql($name,
		"CREATE EXTENSION rpr;\n" . slurp_file('scripts/sample/tables.sql'));
	return $name;
}

sub mask_plan
{
	my ($plan) = @_;

	for ($plan)
	{
		# The frame is as wide as the longest line, and counts the lines.
		s/^ *(QUERY PLAN)\n-+$/$1/gm;
		s/^\(\d+ rows?\)$//gm;

		# PostgreSQL 18 adds these.
		s/( rows=\d+)\.\d\d\b/$1/g;
		s/^ *(?:Buffers|Index Searches|Planning|Storage|Window):.*\n//gm;

		s/\b(cost|time)=[\d.]+/$1=N/g;
		s/\b[\d.]+ ?(kB|ms)\b/N $1/g;
		s/\b(Steps|Peak States): \d+/$1: N/g;
	}
	return $plan;
}

sub normalize
{
	my ($output) = @_;

	$output =~ s/ +$//gm;
	$output = mask_plan($output) if $output =~ /^ *QUERY PLAN$/m;
	return $output =~ s/\n*\z/\n/r;
}

sub fits
{
	my ($output, $shown) = @_;
	my $regex = join '', map {
		/^ *\.\.\.$/
		  ? '(?:.*\n)*'
		  : join '.*', map { quotemeta } split /\.\.\./, $_, -1
	} split /^/, $shown;

	return $output =~ /\A$regex\z/;
}

# Returns each example's line number, its SQL and the output shown, if any.
sub find_examples
{
	my ($text) = @_;
	my $body = qr/((?:(?!```).*\n)*)```\n/;
	my @examples;

	while ($text =~ /^```sql\n$body(?:\n*```text\n$body)?/gm)
	{
		my %example = (sql => $1, shown => $2);

		$example{line} = 1 + substr($text, 0, $-[0]) =~ tr/\n//;
		push @examples, \%example;
	}
	return @examples;
}

sub check_examples
{
	my ($page) = @_;
	my $text = slurp_file($page);
	my @examples = find_examples($text);
	my $end = '=end of example=';

	is( scalar @examples,
		scalar(() = $text =~ /^[ >]*```+ *sql(?! norun$)/gim),
		"$page: no example is passed over for the way it is fenced");
	return if !@examples;

	my @outputs = run_psql(
		create_sample_database(basename($page, '.md')),
		join '', map { "$_->{sql}\\echo $end\n" } @examples
	) =~ /(.*?)^$end\n/gms;

	for my $example (@examples)
	{
		my $name = "$page:$example->{line}";
		my $output = normalize(shift @outputs // 'ERROR: the session was lost');

		if (defined $example->{shown})
		{
			ok(fits($output, normalize($example->{shown})), "$name: output")
			  or diag "shown:\n$example->{shown}printed:\n$output";
		}
		else
		{
			unlike($output, qr/^(?:psql:.*)?(?:ERROR|FATAL):/im, "$name: runs");
		}
	}
	return;
}

sub prose
{
	my ($page) = @_;
	return slurp_file($page) =~ s/^```.*?^```$//gmsr;
}

# The anchors that GitHub gives to a page's headings.
sub anchors
{
	my ($page) = @_;
	return map { lc(s/[^\w -]//gr) =~ tr/ /-/r } prose($page) =~ /^#+ (.*)/gm;
}

sub resolves
{
	my ($page, $link) = @_;
	my ($path, $anchor) = split /#/, $link;
	my $target = $path eq '' ? $page : dirname($page) . "/$path";

	return -e $target
	  && (!defined $anchor || any { $_ eq $anchor } anchors($target));
}

sub check_links
{
	my ($page) = @_;
	my @links = (prose($page) =~ s/`[^`]*`//gr) =~ /\]\((?!\w+:)([^)\s]+)/g;

	is(join(' ', grep { !resolves($page, $_) } @links),
		'', "$page: links resolve");
	return;
}

# What users can call, set or select: all but I/O functions and markers.
sub public_names
{
	return split /\n/, $node->safe_psql('postgres', <<'SQL');
LOAD 'rpr';
SELECT unnest(proname::text || proargnames) FROM pg_proc
WHERE proname ~ '^rpr' AND proname !~ '^rpr_mark|_(in|out|recv|send)$'
UNION SELECT typname FROM pg_type WHERE typname ~ '^rpr'
UNION SELECT attname FROM pg_attribute WHERE attrelid = 'rpr_step'::regclass
UNION SELECT name FROM pg_settings WHERE name ~ '^rpr\.'
SQL
}

my @pages = glob 'docs/*.md';
my $readme = slurp_file('README.md');
my $functions = slurp_file('docs/functions.md');

for my $page ('README.md', @pages)
{
	check_examples($page);
	check_links($page);
}

is(join(' ', grep { index($readme, "]($_)") < 0 } @pages),
	'', 'the README lists every page');
is(join(' ', grep { $functions !~ /`\Q$_\E[`(]/ } public_names()),
	'', 'docs/functions.md has every public name');
is( (find_examples($readme))[0]{sql},
	slurp_file('scripts/sample/v_shapes.sql') =~ s/^--.*\n//gmr,
	"the README's query is the one that scripts/demo runs");

is( run_psql(
		create_sample_database('chart'),
		slurp_file('scripts/sample/chart.sql')),
	slurp_file('docs/v_shapes.svg'),
	'the picture is what its query draws');

done_testing();
