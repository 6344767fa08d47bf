# Finds PostgreSQL, and builds rpr for it under build/.
# shellcheck shell=bash

source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

# The major version that this Debian or Ubuntu release ships, if apt knows it.
packaged_major() {
	{ apt-cache depends postgresql 2>/dev/null || true; } |
		sed -n 's/.*: postgresql-\([0-9][0-9]*\)$/\1/p'
}

# Print the folder of the programs of the PostgreSQL to use, installed or not.
choose_bindir() {
	if "${PG_CONFIG:-pg_config}" --bindir 2>/dev/null; then
		return
	elif [[ ${PG_CONFIG-} == /usr/lib/postgresql/*/bin/pg_config ]]; then
		dirname "$PG_CONFIG"
	elif [[ ${PG_CONFIG-} ]]; then
		die "cannot run PG_CONFIG, $PG_CONFIG"
	elif have apt-get; then
		[[ $(packaged_major) ]] || as_root apt-get -qq update >&2
		[[ $(packaged_major) ]] || die "apt knows no package postgresql"
		echo "/usr/lib/postgresql/$(packaged_major)/bin"
	else
		die "install PostgreSQL 15 or later with its headers, and set PG_CONFIG to its pg_config"
	fi
}

# find_postgres [THING=PACKAGE...]
# Install what is missing, the arguments included. Sets pg_config and major.
find_postgres() {
	local bindir needs=(make=make gcc=gcc /usr/include/stdio.h=libc6-dev bison=bison flex=flex)

	bindir=$(choose_bindir)
	pg_config=$bindir/pg_config
	if [[ $bindir =~ ^/usr/lib/postgresql/([0-9]+)[.0-9]*/bin$ ]]; then
		major=${BASH_REMATCH[1]}
		needs+=("$bindir/postgres=postgresql-$major"
			"/usr/include/postgresql/$major/server/postgres.h=postgresql-server-dev-$major")
	else
		pg_config=$(command -v "${PG_CONFIG:-pg_config}")
		[[ $pg_config == /* ]] || pg_config=$PWD/$pg_config
		major=$("$pg_config" --version | sed 's/^PostgreSQL \([0-9]*\).*/\1/')
	fi
	((major >= 15)) ||
		die "rpr needs PostgreSQL 15 or later, and $bindir has $major; set PG_CONFIG to a newer pg_config"

	need "${needs[@]}" "$@"
	[[ -x $bindir/postgres && -f $("$pg_config" --includedir-server)/postgres.h ]] ||
		die "$pg_config names a PostgreSQL without a server or its headers; install them, or set PG_CONFIG"
}

# Mirror the sources in the build folder. VPATH would pick up the objects of a
# plain "make", and cannot hold a path with spaces.
link_sources() (
	cd "$root" || exit
	find "$build" -type l -delete
	find src include -type d | (cd "$build" && xargs mkdir -p)
	find Makefile rpr.control rpr--*.sql src include -type f ! -name '*.o' ! -name '*.bc' |
		while read -r file; do
			# Leave out what Bison and Flex generate.
			if [[ $file != *.[ch] ]] || ! [[ -e ${file%.?}.y || -e ${file%.?}.l ]]; then
				ln -sf "$root/$file" "$build/$file"
			fi
		done
)

# build_rpr [MAKE_ARGUMENT...]
# Bring the build up to date. COPT adds compiler flags, and RPR_BUILD names a
# variant that keeps a folder of its own. Sets build.
build_rpr() {
	local settings

	build=$root/build/pg$major${RPR_BUILD:+-$RPR_BUILD}
	settings="$("$pg_config") ${COPT-}"
	mkdir -p "$build"
	note "building in ${build#"$root"/} for $("$pg_config" --version)"
	(
		if have flock; then flock 9; fi
		if [[ $settings != "$(cat "$build/settings" 2>/dev/null)" ]]; then
			rm -rf "$build/src"
			echo "$settings" >"$build/settings"
		fi
		link_sources
		# Always link, since make does not notice a source that was removed.
		rm -f "$build/rpr.so"
		MAKEFLAGS='' make -s -C "$build" -j "$(cores)" PG_CONFIG="$pg_config" with_llvm=no "$@" >&2
	) 9>"$build/lock"
}
