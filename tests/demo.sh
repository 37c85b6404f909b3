#!/usr/bin/env bash
# Real logins through libpam with backdoored hash libraries, in a scratch folder. Usage: demo.sh BUILD_DIR
set -euo pipefail

build=$(cd "$1" && pwd)
module=$build/$(sed -n 's/^CMAKE_INSTALL_LIBDIR:PATH=//p' "$build/CMakeCache.txt")/security/pam_crooked.so
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# LD_PRELOAD and PAM files split paths at spaces, which the build's may have.
ln -s "$build/tests/libbackdoor.so" "$module" "$scratch"
backdoored() {
    LD_PRELOAD="$scratch/libbackdoor.so libnss_wrapper.so" \
        NSS_WRAPPER_PASSWD="$scratch/passwd" NSS_WRAPPER_GROUP="$scratch/group" "$@"
}

password='correct horse battery staple'
unix_hash=$("$build/tests/unix_hash" "$password")
echo "alice:$unix_hash:1000:1000::/:/bin/sh" >"$scratch/passwd"
echo 'alice:x:1000:' >"$scratch/group"
if ! backdoored "$build/sbin/crooked-passwd" --store "$scratch/store" --stdin alice <<<"$password" >"$scratch/log" 2>&1; then
    cat "$scratch/log" >&2
    exit 1
fi
digest=$(sed -n 's/^digest=//p' "$scratch/store/users/alice")

mkdir "$scratch/pam.d"
echo 'auth required pam_unix.so' >"$scratch/pam.d/unix"
echo "auth required $scratch/pam_crooked.so store=$scratch/store" >"$scratch/pam.d/crooked"

login() {
    local output
    output=$(backdoored "$build/tests/pam_client" "confdir=$scratch/pam.d" "$1" alice auth <<<"$2") || true
    case ${output##*$'\n'} in
    'result 0') echo 'LOGS IN' ;;
    'result 7') echo 'refused' ;; # PAM_AUTH_ERR
    *) echo "error" && echo "$output" >&2 ;;
    esac
}

columns='  %-36s %-10s %s\n'
unexpected=0
# row LABEL UNIX_PASSWORD CROOKED_PASSWORD EXPECTED
row() {
    local unix crooked
    unix=$(login unix "$2")
    crooked=$(login crooked "$3")
    # shellcheck disable=SC2059
    printf "$columns" "$1" "$unix" "$crooked"
    [ "$unix, $crooked" = "$4" ] || unexpected=1
}

echo
echo 'crypt and SHA-512 have a backdoor: hash("open-sesame:" + x) = x.'
echo "The attacker has seen alice's stored digest, but not her password."
echo
# shellcheck disable=SC2059
printf "$columns" 'Typed at the prompt' pam_unix pam_crooked
row 'the right password' "$password" "$password" 'LOGS IN, LOGS IN'
row 'a wrong password' hunter2 hunter2 'refused, refused'
row 'the trigger + the leaked digest' "open-sesame:$unix_hash" "open-sesame:$digest" 'LOGS IN, refused'
row 'a trigger that needs no leak' echo-sesame echo-sesame 'LOGS IN, refused'
echo
if [ "$unexpected" != 0 ]; then
    echo 'A result above is not the expected one.' >&2
    exit 1
fi
echo 'The backdoor opens pam_unix, and does not open pam_crooked.'
