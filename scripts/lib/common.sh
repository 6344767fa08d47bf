# What every script needs: messages, --help, and missing packages.
# shellcheck shell=bash

set -euo pipefail

root=$(CDPATH='' cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

# Standard output is left to the results.
note() {
	printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
	note "$@"
	exit 1
}

# A script's header comment is its help.
usage() {
	sed -n '2,/^$/s/^# \{0,1\}//p' "$0"
}

bad_usage() {
	usage >&2
	exit 2
}

have() {
	command -v "$1" >/dev/null
}

cores() {
	getconf _NPROCESSORS_ONLN
}

as_root() {
	if ((EUID == 0)); then
		"$@"
	elif have sudo; then
		sudo "$@"
	else
		die "this needs root or sudo: $*"
	fi
}

# need THING=PACKAGE...
# Install the Debian package of each command or absolute path that is missing.
need() {
	local pair thing things=() packages=()

	for pair; do
		thing=${pair%=*}
		if ! [[ $thing == /* && -e $thing ]] && ! have "$thing"; then
			things+=("$thing")
			packages+=("${pair##*=}")
		fi
	done
	if ((${#packages[@]} == 0)); then
		return
	elif ! have apt-get; then
		# Other systems have other paths, so let the real use decide.
		note "did not find ${things[*]} (on Debian: ${packages[*]}); trying without"
	elif ((EUID == 0)) || have sudo; then
		note "installing the packages ${packages[*]}"
		as_root "$root/scripts/lib/apt-install" "${packages[@]}" >&2
	else
		die "ask an administrator to install the packages ${packages[*]}"
	fi
}

# The mirror from which this machine gets Debian itself, if it does.
debian_mirror() {
	# shellcheck disable=SC2016 # apt expands the field
	apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages' | sed -n 1p
}

case ${1-} in
-h | --help)
	usage
	exit
	;;
esac
