#!/usr/bin/env bash
# Builds the binary and source packages into dist/. Two builds of one commit give the same bytes.
# Usage: packaging/build.sh [--reuse] deb|rpm|src.rpm...
#   --reuse                keeps the packages that are there if only the tests or the commit's date have changed.
#   CROOKED_DEB_ARCH=ARCH  cross-builds the deb.
set -euo pipefail
cd "$(dirname "$0")/.."
umask 022
export LC_ALL=C.UTF-8 TZ=UTC
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}

version=$(sed -nE 's/^project\(crooked VERSION ([0-9.]+).*/\1/p' CMakeLists.txt)
maintainer=$(sed -n 's/^Maintainer: //p' packaging/debian/control)
name=crooked-$version
dist=$PWD/dist
work=$PWD/build/package

# pack_source TIME [TAR_OPTION]...: all of the tree, apart from git's files and what builds and tests leave behind.
pack_source() {
    tar -c --format=gnu --sort=name --mtime="@$1" --owner=0 --group=0 --numeric-owner --mode=a-st,u+w,go=rX \
        --exclude={./.git,./build,'./build-*',./dist,__pycache__,.mypy_cache,.pytest_cache} "${@:2}" \
        --transform="s,^\.,$name,S" .
}

build_deb() {
    pack_source "$SOURCE_DATE_EPOCH" | tar -x -C "$1"
    cd "$1/$name"
    cp -r packaging/debian debian
    printf 'crooked (%s) unstable; urgency=medium\n\n  * Version %s.\n\n -- %s  %s\n' "$version" "$version" \
        "$maintainer" "$(date -R -d "@$SOURCE_DATE_EPOCH")" >debian/changelog
    DEB_BUILD_OPTIONS=noautodbgsym dpkg-buildpackage --no-sign ${CROOKED_DEB_ARCH:+"--host-arch=$CROOKED_DEB_ARCH"}
    cp ../*.{deb,dsc,tar.xz,buildinfo} "$dist"
}

# build_rpm FOLDER [source-only]
build_rpm() {
    mkdir "$1/SOURCES"
    pack_source "$SOURCE_DATE_EPOCH" | gzip -n >"$1/SOURCES/$name.tar.gz"
    sed "s/@VERSION@/$version/g; s/@DATE@/$(date -d "@$SOURCE_DATE_EPOCH" '+%a %b %d %Y')/" \
        packaging/rpm/crooked.spec.in >"$1/crooked.spec"
    local options=(--define "packager $maintainer")
    # As with the deb, there is no package of debugging information.
    options+=(--define '_enable_debug_packages 0' --define 'debug_package %{nil}')
    # These keep the builder's host name, user and clock out of the packages.
    options+=(--define '_buildhost localhost' --define '_srcdefattr (644,root,root)'
        --define 'use_source_date_epoch_as_buildtime 1' --define 'clamp_mtime_to_source_date_epoch 1')
    # On Debian, rpm's database does not know the build's needs, and rpm's script for man pages fails under dash.
    if command -v dpkg >/dev/null; then
        options+=(--nodeps --define '__brp_compress bash %{_rpmconfigdir}/brp-compress %{_prefix}')
    fi
    cd "$1"
    # The source rpm holds the spec with its paths expanded, so it gets a name for this folder that never differs.
    rpmbuild -bs "${options[@]}" --define '_topdir /proc/self/cwd' crooked.spec
    [ $# -gt 1 ] || rpmbuild -bb "${options[@]}" --define "_topdir $1" --noclean crooked.spec
    find "$1"/*RPMS -name '*.rpm' -exec cp -t "$dist" {} +
}

build_src.rpm() {
    build_rpm "$1" source-only
}

mkdir -p "$dist" "$work"
exec {lock}>"$work/lock"
flock "$lock"
whole=$(pack_source "$SOURCE_DATE_EPOCH" | sha256sum)
product=$(pack_source 0 --exclude={./tests,./scripts,./run} | sha256sum)
# Packages that were built for another architecture, or with other CMake settings, are never reused.
variant=$(echo "${CROOKED_DEB_ARCH:-}:${CMAKE_TOOLCHAIN_FILE:-}" | cksum)
wanted=$whole
if [ "${1:-}" = --reuse ]; then wanted=$product && shift; fi
for kind in "$@"; do
    case $kind in
    deb) suffixes=(deb dsc tar.xz buildinfo) ;;
    rpm | src.rpm) suffixes=("$kind") ;;
    *) echo "Usage: packaging/build.sh [--reuse] deb|rpm|src.rpm..." >&2 && exit 2 ;;
    esac
    if grep -qsxF "$variant $wanted" "$work/$kind.done" &&
        compgen -G "$dist/crooked[-_]$version*.$kind" >/dev/null; then
        continue
    fi
    echo "Building the $kind packages; the log is $work/$kind.log"
    rm -rf "${work:?}/$kind" "$work/$kind.done"
    for suffix in "${suffixes[@]}"; do rm -f "$dist"/*."$suffix"; done
    mkdir "$work/$kind"
    trap 'tail -n 40 "$work/$kind.log" >&2' ERR
    ("build_$kind" "$work/$kind") >"$work/$kind.log" 2>&1
    trap - ERR
    printf '%s %s\n' "$variant" "$whole" "$variant" "$product" >"$work/$kind.done"
done
ls "$dist"
