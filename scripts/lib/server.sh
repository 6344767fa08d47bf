# A private copy of PostgreSQL and a throwaway server, both gone when the script
# ends. The folder $work holds:
#
#   install/   the copy, under the paths of the original
#   run/       all that the server's user may write: data, socket, logs
#
# shellcheck shell=bash

source "$(dirname "${BASH_SOURCE[0]}")/build.sh"

# Nothing here may reach the caller's own server.
for name in $(compgen -e); do
	if [[ $name == PG[A-Z]* ]]; then unset "$name"; fi
done

# PostgreSQL refuses to run as root.
if ((EUID != 0)); then
	server_user=
elif id postgres &>/dev/null; then
	server_user=postgres
else
	server_user=nobody
fi

# as_server FOLDER COMMAND...
# Run a command as the server's user, who may be unable to enter the current folder.
as_server() (
	cd "$1" || exit
	shift
	[[ $server_user ]] || exec "$@"
	USER=$server_user LOGNAME=$server_user exec \
		setpriv --reuid "$server_user" --regid "$(id -g "$server_user")" --clear-groups "$@"
)

give_to_server() {
	if [[ $server_user ]]; then chown -R "$server_user" "$1"; fi
}

# Stop every server under $work: an interrupted test leaves its own running.
stop_servers() {
	find "$work/run" -name postmaster.pid | while read -r file; do
		as_server / pg_ctl stop --silent --mode immediate -D "${file%/*}" || true
	done
}

remove_work() {
	trap '' INT TERM HUP PIPE
	stop_servers 2>/dev/null || true
	rm -rf "$work"
}

# Sets work. A socket's path must be short and, for PostgreSQL's test modules, need
# no quoting; /tmp stands in for a TMPDIR that will not do.
make_work() {
	local base=${TMPDIR:-/tmp}

	if ! [[ $base =~ ^/[A-Za-z0-9_./-]{1,50}$ && -w $base ]] || ! as_server / test -x "$base"; then
		base=/tmp
	fi
	work=$(mktemp -d "${base%/}/rpr.XXXXXX")
	trap remove_work EXIT
	chmod 755 "$work"
	mkdir -m 700 "$work/run"
	give_to_server "$work/run"
}

# Copy the installation, less any rpr in it, and put the copy first on PATH.
# PostgreSQL finds its files relative to its programs, so the copy stands alone.
copy_postgres() {
	local option from bindir libdir

	for option in --pkglibdir --sharedir --includedir-server; do
		from=$("$pg_config" "$option")
		mkdir -p "$work/install$from"
		cp -RP "$from/." "$work/install$from"
	done
	rm -rf "$work/install$("$pg_config" --pkglibdir)"/{rpr.*,bitcode/rpr,bitcode/rpr.*} \
		"$work/install$("$pg_config" --sharedir)"/extension/{rpr.control,rpr--*}

	# These folders may be shared with the rest of the system.
	bindir=$("$pg_config" --bindir)
	libdir=$("$pg_config" --libdir)
	for from in "$bindir"/{postgres,initdb,psql,pgbench,createdb,dropdb,pg_*} \
		"$libdir"/libpq.so.5 "$("$pg_config" --includedir)"/pg_config.h; do
		if [[ -f $from ]]; then
			mkdir -p "$work/install${from%/*}"
			cp "$from" "$work/install$from"
		fi
	done

	export PATH=$work/install$bindir:$PATH PG_CONFIG=$work/install$bindir/pg_config
	export LD_LIBRARY_PATH=$work/install$libdir${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
	[[ $("$PG_CONFIG" --pkglibdir) -ef $work/install$("$pg_config" --pkglibdir) ]] ||
		die "the PostgreSQL in $bindir does not work from a copy"
}

# Load a library into the server alone, as a sanitizer's runtime must be.
preload_in_server() {
	local postgres=${PG_CONFIG%/*}/postgres

	mv "$postgres" "$postgres.real"
	# Under the wrapper's name, which is what "pg_ctl restart" will run.
	printf '#!%s\nLD_PRELOAD="%s" exec -a "%s" "%s" "$@"\n' "$BASH" "$1" "$postgres" \
		"$postgres.real" >"$postgres"
	chmod +x "$postgres"
}

# set_up [THING=PACKAGE...]
# All the way from a bare system to a private PostgreSQL that has rpr.
set_up() {
	find_postgres "$@"
	make_work
	copy_postgres
	build_rpr install DESTDIR="$work/install"
	if [[ ${RPR_PRELOAD-} ]]; then preload_in_server "$RPR_PRELOAD"; fi
}

# start_server [NAME=VALUE...]
# Start a new server with these settings, and point the PG* variables at it.
start_server() {
	local data=$work/run/data ctype=C

	if [[ $(LC_ALL=C.UTF-8 locale charmap 2>/dev/null) == UTF-8 ]]; then ctype=C.UTF-8; fi
	chmod -R a+rX "$work/install"
	rm -rf "$data"
	as_server / initdb -D "$data" --username postgres --auth trust --no-sync \
		--encoding UTF8 --locale C --lc-ctype "$ctype" >/dev/null
	printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$work/run'" \
		'port = 5432' 'fsync = off' "$@" >>"$data/postgresql.conf"
	if ! as_server / pg_ctl start --silent -D "$data" --log "$work/run/server.log" </dev/null; then
		cat "$work/run/server.log" >&2
		die "the server did not start"
	fi
	export PGHOST=$work/run PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
}

# psql for scripts: no start-up file, no chatter, and an error is a failure.
run_sql() {
	psql --no-psqlrc --quiet --set ON_ERROR_STOP=1 "$@"
}

# report_crashes LOG...
# Show failed assertions, sanitizer reports and crashes, which no client sees.
report_crashes() {
	grep -hsE -m 3 -A 20 '^TRAP:|ERROR: AddressSanitizer|: runtime error: |terminated by signal (6|11)' \
		"$@" >&2 || true
}
