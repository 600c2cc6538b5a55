#!/bin/sh
# Makes the tree to build in, and a source package that unpacks to the same tree.
#
# It carries out the file "plan" of the present directory. Each line is an action below and
# up to two arguments, separated by tabs. What users wrote arrives only there, in the files
# "entry" and "fields", and in the environment, so it is never read as shell code.
set -eu
work=$PWD
: "${SOURCES:?}" "${TREE:?}" "${PACKAGE:?}" "${NAME:?}" "${VERSION:?}" "${SOURCE_DATE_EPOCH:?}"
stem=${NAME}_${VERSION#*:}
mkdir -p "$TREE" "$PACKAGE"

fail() {
	printf '%s\n' "$1" >&2
	exit 1
}

link() { ln -- "$1" "$2" 2>/dev/null || cp -- "$1" "$2"; }

# archive FILE TAR-ARGUMENT... gives the same bytes on every architecture.
archive() {
	tar --format=gnu --sort=name --mtime="@$SOURCE_DATE_EPOCH" --owner=0 --group=0 --numeric-owner \
		-I 'gzip -n -4' -cf "$@"
}

# describe FORMAT writes the .dsc for the files in $PACKAGE.
describe() (
	format=$1
	cd "$PACKAGE"
	set -- *
	list() {
		tool=$1
		shift
		"$tool" -- "$@" | while read -r sum file; do
			printf ' %s %s %s\n' "$sum" "$(stat -c %s -- "$file")" "$file"
		done
	}
	{
		printf 'Format: %s\n' "$format"
		cat "$work/fields"
		echo 'Checksums-Sha256:'
		list sha256sum "$@"
		echo 'Files:'
		list md5sum "$@"
	} >"$stem.dsc"
)

# unarchive FILE DIRECTORY
unarchive() {
	printf 'unpacking %s\n' "$1"
	mkdir -p "$2"
	case $1 in
	*.zip) unzip -q "$SOURCES/$1" -d "$2" ;;
	*) tar -xf "$SOURCES/$1" -C "$2" ;;
	esac
	chmod -R u+w,a+rX "$2"
}

# extract DSC replaces the tree with what dpkg makes of a source package.
do_extract() {
	rm -rf "$TREE"
	dpkg-source --no-check --no-copy -x "$1" "$TREE"
}

# upstream FILE makes the tree from an archive, less its top directory if it has one.
do_upstream() {
	unarchive "$1" "$work/upstream"
	top=$work/upstream/$(ls -A "$work/upstream")
	if [ ! -d "$top" ] || [ -L "$top" ]; then top=$work/upstream; fi
	mv -T "$top" "$TREE"
}

# overlay FILE starts the tree from the debian tarball of a 3.0 (quilt) package.
do_overlay() {
	unarchive "$1" "$TREE"
	ls -A "$TREE" >"$work/members"
}

# packaging FILE adds an archive to debian/. Its names may start with debian/ or not.
do_packaging() {
	unarchive "$1" "$work/packaging"
	mkdir -p "$TREE/debian"
	if [ -d "$work/packaging/debian" ]; then
		cp -a --remove-destination "$work/packaging/debian/." "$TREE/debian"
		rm -r "$work/packaging/debian"
	fi
	cp -a --remove-destination "$work/packaging/." "$TREE/debian"
	rm -r "$work/packaging"
}

# copy FILE PATH
do_copy() {
	path=$TREE/$2
	[ -d "${path%/*}" ] || mkdir -p "${path%/*}"
	cp -T --remove-destination --no-preserve=mode "$SOURCES/$1" "$path"
}

# patch FILE LEVEL
do_patch() {
	printf 'applying %s\n' "$1"
	patch --batch --forward --no-backup-if-mismatch -d "$TREE" -p "$2" -i "$SOURCES/$1"
}

# queue FILE leaves a patch for dpkg-source to apply.
do_queue() {
	do_copy "$1" "debian/patches/$1"
	series=$TREE/debian/patches/series
	if [ -s "$series" ] && [ -n "$(tail -c 1 "$series")" ]; then echo >>"$series"; fi
	printf '%s\n' "$1" >>"$series"
}

# format FORMAT
do_format() {
	mkdir -p "$TREE/debian/source"
	printf '%s\n' "$1" >"$TREE/debian/source/format"
}

# release adds the changelog entry that gives the packages their version. It keeps the name,
# distribution and urgency of the last entry, which some rules files look at.
do_release() {
	[ -d "$TREE/debian" ] || fail 'the sources have no debian directory'
	[ ! -f "$TREE/debian/rules" ] || chmod +x "$TREE/debian/rules"
	log=$TREE/debian/changelog
	[ -f "$log" ] || : >"$log"
	last=$(sed -n '1s/^\xef\xbb\xbf//; s/\r$//; /^[a-z0-9][-a-z0-9+.]* ([^()]*) .*;/{p;q}' "$log")
	last=${last:-"$NAME () unstable; urgency=medium"}
	{
		printf '%s (%s)%s\n\n' "${last%% *}" "$VERSION" "${last#*)}"
		cat "$work/entry"
		sed '1s/^\xef\xbb\xbf//' "$log"
	} >"$work/changelog"
	mv -T "$work/changelog" "$log"
}

# orig FILE NAME puts an upstream file into the source package, and beside the tree.
do_orig() {
	link "$SOURCES/$1" "$PACKAGE/$2"
	link "$PACKAGE/$2" "${TREE%/*}/$2"
}

# pack-orig NAME turns the tree into an upstream tarball, and empties it.
do_pack_orig() {
	archive "$PACKAGE/$1" -C "${TREE%/*}" "${TREE##*/}"
	rm -rf "$TREE"
	mkdir "$TREE"
}

# pack-quilt makes a source package of the upstream files and the paths listed in "members".
do_pack_quilt() {
	archive "$PACKAGE/$stem.debian.tar.gz" -C "$TREE" --verbatim-files-from -T "$work/members"
	describe '3.0 (quilt)'
}

# pack-native FORMAT makes a source package of the whole tree.
do_pack_native() {
	archive "$PACKAGE/$stem.tar.gz" -C "${TREE%/*}" "${TREE##*/}"
	describe "$1"
}

# pack-loose FILE NAME keeps the upstream tarball, unless dpkg-source would then apply
# patches that this tree has not had applied.
do_pack_loose() {
	if [ -e "$TREE/debian/patches/series" ]; then
		do_pack_native 1.0
	else
		do_orig "$1" "$2"
		do_pack_quilt
	fi
}

# pack-diff leaves it to dpkg to say how the tree differs from the upstream tarball.
do_pack_diff() (
	cd "${TREE%/*}"
	dpkg-source --format=1.0 -b "${TREE##*/}"
	mv -- "$stem.dsc" "$stem.diff.gz" "$PACKAGE"
)

tab=$(printf '\t')
while IFS=$tab read -r action first second <&3; do
	case $action in
	extract) do_extract "$first" ;;
	upstream) do_upstream "$first" ;;
	overlay) do_overlay "$first" ;;
	packaging) do_packaging "$first" ;;
	copy) do_copy "$first" "$second" ;;
	patch) do_patch "$first" "$second" ;;
	queue) do_queue "$first" ;;
	format) do_format "$first" ;;
	release) do_release ;;
	orig) do_orig "$first" "$second" ;;
	pack-orig) do_pack_orig "$first" ;;
	pack-quilt) do_pack_quilt ;;
	pack-native) do_pack_native "$first" ;;
	pack-loose) do_pack_loose "$first" "$second" ;;
	pack-diff) do_pack_diff ;;
	*) fail "unknown action $action" ;;
	esac
done 3<plan

for file in control rules; do
	[ -f "$TREE/debian/$file" ] || fail "the sources have no debian/$file"
done
