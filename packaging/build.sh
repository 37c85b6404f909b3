#!/usr/bin/env bash
# Builds the packages into dist/. Usage: packaging/build.sh deb|rpm...
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022

version=$(sed -nE 's/^project\(crooked VERSION ([0-9.]+).*/\1/p' CMakeLists.txt)
name=crooked-$version
dist=$PWD/dist
work=$PWD/build/package
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}
product=(CMakeLists.txt LICENSE *.md admin_tool cell cmake docs examples lib packaging pam_module probe rescue)

pack_source() {
    tar -c --sort=name --mtime="@$1" --owner=0 --group=0 --mode=u+w,go=rX --transform="s,^,$name/," "${product[@]}"
}

build_deb() {
    pack_source "$SOURCE_DATE_EPOCH" | tar -x -C "$1"
    cd "$1/$name"
    cp -r packaging/debian debian
    cp LICENSE debian/copyright
    printf 'crooked (%s) unstable; urgency=medium\n\n  * Version %s.\n\n -- %s  %s\n' "$version" "$version" \
        "$(sed -n 's/^Maintainer: //p' debian/control)" "$(date -uR -d "@$SOURCE_DATE_EPOCH")" >debian/changelog
    DEB_BUILD_OPTIONS=noautodbgsym dpkg-buildpackage --build=binary --no-sign
    cp ../*.deb "$dist"
}

build_rpm() {
    mkdir "$1/SOURCES"
    pack_source "$SOURCE_DATE_EPOCH" | gzip -n >"$1/SOURCES/$name.tar.gz"
    sed "s/@VERSION@/$version/g; s/@DATE@/$(LC_ALL=C date -u -d "@$SOURCE_DATE_EPOCH" '+%a %b %d %Y')/" \
        packaging/rpm/crooked.spec.in >"$1/crooked.spec"
    # Where dpkg installed the build's needs, rpm's database does not know them.
    local flags=()
    if command -v dpkg >/dev/null; then flags=(--nodeps); fi
    rpmbuild -ba "${flags[@]}" --define "_topdir $1" --define '_buildhost localhost' \
        --define "packager $(sed -n 's/^Maintainer: //p' packaging/debian/control)" "$1/crooked.spec"
    cp "$1"/RPMS/*/*.rpm "$1"/SRPMS/*.rpm "$dist"
}

mkdir -p "$dist" "$work"
exec {lock}>"$work/lock"
flock "$lock"
checksum=$(pack_source 0 | sha256sum)
for kind in "$@"; do
    if [ "$(cat "$work/$kind.done" 2>/dev/null)" = "$checksum" ] && compgen -G "$dist/crooked[-_]$version*.$kind" >/dev/null; then
        continue
    fi
    echo "Building the $kind packages; the log is $work/$kind.log"
    rm -rf "${work:?}/$kind" "$work/$kind.done" "$dist"/*."$kind"
    mkdir "$work/$kind"
    trap 'tail -n 40 "$work/$kind.log" >&2' ERR
    ("build_$kind" "$work/$kind") >"$work/$kind.log" 2>&1
    trap - ERR
    echo "$checksum" >"$work/$kind.done"
done
ls "$dist"
