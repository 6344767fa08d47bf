# One connection to a test server, over its Unix socket.
#
# This speaks the simple query protocol itself, because psql would read the text
# before sending it, and hides most fields of an error.

package RprTest::Session;

use strict;
use warnings FATAL => 'all';

use Carp qw(croak);
use IO::Select;
use IO::Socket::UNIX;
use POSIX qw(sysconf _SC_CLK_TCK);
use Time::HiRes qw(time);

my $PROTOCOL_VERSION = 3 << 16;
my %ERROR_FIELDS = (
	C => 'sqlstate',
	M => 'message',
	D => 'detail',
	H => 'hint',
	W => 'context',
	P => 'cursor',
	p => 'inner_cursor',
	q => 'inner_text');

# Connects to the server in the folder "host" with the "port".  "patience" is
# the seconds to wait for an answer, and "database" is postgres by default.
sub new
{
	my ($class, %options) = @_;
	my $path = "$options{host}/.s.PGSQL.$options{port}";
	my $socket = IO::Socket::UNIX->new(Peer => $path)
	  or croak "cannot connect to $path: $!";
	my $self = bless {
		socket => $socket,
		buffer => '',
		patience => $options{patience} // $ENV{PG_TEST_TIMEOUT_DEFAULT} // 180
	}, $class;

	$self->_send(
		'', pack 'N(Z*)5', $PROTOCOL_VERSION,
		user => $ENV{PGUSER} // scalar getpwuid $>,
		database => $options{database} // 'postgres',
		'');
	_insist('connecting', $self->finish);
	return $self;
}

# Connects to a PostgreSQL::Test::Cluster, and runs the statements.
sub to_node
{
	my ($class, $node, @setup) = @_;
	my $self = $class->new(host => $node->host, port => $node->port);

	$self->rows($_) for @setup;
	return $self;
}

sub pid
{
	my ($self) = @_;
	return $self->{pid};
}

# What Linux tells of the backend in a file; empty on other systems.
sub _process_file
{
	my ($self, $name) = @_;

	open my $file, '<', "/proc/$self->{pid}/$name" or return '';
	return join '', readline $file;
}

# A clock that runs only while the backend does, so that a busy machine fails no
# test.  Elsewhere than on Linux it is the wall's.
sub clock
{
	my ($self) = @_;
	my @fields = split ' ', $self->_process_file('stat') or return time;

	return ($fields[13] + $fields[14]) / sysconf(_SC_CLK_TCK);
}

# The most memory that the backend has held, in kB; undef if that is unknown, or
# if a sanitizer holds on to what was freed.
sub resident_peak
{
	my ($self) = @_;
	my ($peak) = $self->_process_file('status') =~ /^VmHWM:\s*(\d+) kB/m;

	return $ENV{RPR_PRELOAD} ? undef : $peak;
}

# Sends statements without waiting for the answer.
sub start
{
	my ($self, $sql) = @_;
	return $self->_send('Q', "$sql\0");
}

# Waits for the answer: the "rows" of all statements, as arrays; the "error" and
# the "notices", as hashes of their fields; and "lost" with the reason, if the
# server hung up or kept silent.
sub finish
{
	my ($self) = @_;
	my $deadline = time + $self->{patience};
	my %answer = (rows => [], notices => []);

	while (my ($type, $body) = $self->_receive($deadline))
	{
		return \%answer if $type eq 'Z';
		push @{ $answer{rows} }, _columns($body) if $type eq 'D';
		push @{ $answer{notices} }, _fields($body) if $type eq 'N';
		$answer{error} = _fields($body) if $type eq 'E';
		$self->{pid} = unpack 'N', $body if $type eq 'K';
	}
	$answer{lost} =
	  time < $deadline ? 'the server hung up' : 'the server does not answer';
	return \%answer;
}

sub query
{
	my ($self, $sql) = @_;

	$self->start($sql);
	return $self->finish;
}

# Runs statements that must succeed, and returns their rows as "psql -At" does.
sub rows
{
	my ($self, $sql) = @_;
	my $answer = $self->query($sql);

	_insist($sql, $answer);
	return join "\n", map {
		join '|',
		  map { $_ // '' }
		  @$_
	} @{ $answer->{rows} };
}

sub _insist
{
	my ($action, $answer) = @_;
	my $trouble = $answer->{error} ? $answer->{error}{message} : $answer->{lost};

	croak "$trouble: " . substr $action, 0, 2000 if defined $trouble;
	return;
}

# A server that has gone shows when the answer is read.
sub _send
{
	my ($self, $type, $body) = @_;
	local $SIG{PIPE} = 'IGNORE';

	print { $self->{socket} } $type, pack('N', 4 + length $body), $body;
	return;
}

# The type and the body of the next message, or nothing if none comes in time.
sub _receive
{
	my ($self, $deadline) = @_;
	my $buffer = \$self->{buffer};

	while (length $$buffer < 5 || length $$buffer <= unpack 'xN', $$buffer)
	{
		my $wait = $deadline - time;

		return if $wait <= 0;
		next if !IO::Select->new($self->{socket})->can_read($wait);
		sysread $self->{socket}, $$buffer, 1 << 16, length $$buffer or return;
	}
	return unpack 'ax4a*', substr $$buffer, 0, 1 + unpack('xN', $$buffer), '';
}

sub _columns
{
	my ($body) = @_;
	my @columns;

	for (1 .. unpack 'n', substr $body, 0, 2, '')
	{
		my $length = unpack 'l>', substr $body, 0, 4, '';
		push @columns, $length < 0 ? undef : substr $body, 0, $length, '';
	}
	return \@columns;
}

sub _fields
{
	my ($body) = @_;
	my %raw = $body =~ /([^\0])([^\0]*)\0/g;

	return {
		map { $ERROR_FIELDS{$_} => $raw{$_} }
		grep { exists $raw{$_} } keys %ERROR_FIELDS
	};
}

1;
