#!/bin/bash
# Runs inside the root. It rebuilds the source rpm as the guide says, and makes the other packages that dnf needs.
# They go to dist/base, which the host starts with, and to dist/updates.
set -euxo pipefail

packaging/build.sh src.rpm
out=$PWD/dist
top=/tmp/rpm
rpmbuild=(rpmbuild --nodeps --noclean --define "_topdir $top" --define '_binary_payload w1.gzdio')

# publish REPOSITORY
publish() {
    rm -rf "${out:?}/$1"
    mkdir "$out/$1"
    mv "$top"/RPMS/*/*.rpm "$out/$1"
    createrepo_c --no-database "$out/$1"
}

# package_nettle RELEASE
package_nettle() {
    "${rpmbuild[@]}" -bb --define "nettle_release $1" tests/el9/system.spec
}

rpm --install --define "_topdir $top" "$out"/crooked-*.src.rpm
"${rpmbuild[@]}" -bb "$top/SPECS/crooked.spec"
package_nettle 1
publish base

# The upgrade has the same files under a higher release number, which saves a second compile.
"${rpmbuild[@]}" -bb --noprep --define 'dist .el9_1' "$top/SPECS/crooked.spec"
package_nettle 2
publish updates
