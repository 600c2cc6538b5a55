#!/bin/sh
# Asks the root's rpm what a spec needs. Each line of the answer is "packhouse:KEY VALUE".
# Usage: ask.sh ANSWER SCRATCH PROBE SPEC [RPM OPTION]...
# PROBE is SPEC, or a copy of it that echoes its "#!" lines.
set -eu
answer=$1 scratch=$2 probe=$3 spec=$4
shift 4

needs='[packhouse:requires %{REQUIRENEVRS}\n]'
format='\npackhouse:name %{NAME}\npackhouse:version %{VERSION}\n[packhouse:conflicts %{CONFLICTNEVRS}\n]'
for tag in EXCLUSIVEARCH EXCLUDEARCH EXCLUSIVEOS EXCLUDEOS; do
	format="${format}[packhouse:$tag %{$tag}\\n]"
done
rpmspec "$@" -q --srpm --qf "$format$needs" "$probe" >"$answer"
rpmspec "$@" -q --qf '\npackhouse:package %{NAME}\n' "$spec" >>"$answer" 2>/dev/null

parsed=$(rpmspec "$@" -P "$spec" 2>/dev/null)
case $parsed in
*'
%generate_buildrequires'*) ;;
*) exit 0 ;;
esac

# This fails while something that %prep or the generator needs is missing. The answer so far
# then brings it into the root, or else the build fails in the same way and shows why.
rpmbuild "$@" --define "_srcrpmdir $scratch" --nodeps -br "$spec" || :
for package in "$scratch"/*src.rpm; do
	if [ -f "$package" ]; then
		rpm -qp --nosignature --qf "$needs" "$package" >>"$answer"
	fi
done
