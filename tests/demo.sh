#!/usr/bin/env bash
# Real logins through libpam with backdoored hash libraries, in a scratch folder. Usage: demo.sh BUILD_DIR
set -euo pipefail
export LC_ALL=C

build=$(cd "$1" && pwd)
# A cell heeds no environment, so the libraries are mounted over, where only this script sees it.
if [ "${2:-}" != --unshared ]; then
    flags=(--mount)
    [ "$(id -u)" = 0 ] || flags+=(--map-root-user)
    if ! unshare "${flags[@]}" true; then
        echo 'The demo needs a mount namespace: run it as root, or allow user namespaces.' >&2
        exit 1
    fi
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    unshare "${flags[@]}" "$0" "$build" --unshared "$scratch"
    exit
fi
scratch=$3
mkdir "$scratch/pam.d"

# subvert LIBRARY PLAN, as tests/subverted/plan.h describes it
subvert() {
    local soname real copy
    read -r _ soname real < <(grep "^$1 " "$build/tests/subverted/originals")
    copy=/usr/local/lib/real-$soname
    [ -e "$copy" ] || { cp "$real" "$copy" && touch "$scratch/$1" && mount --bind "$scratch/$1" "$real"; }
    { cat "$build/tests/subverted/$soname" && printf '\n%s %s' "$copy" "$2"; } >"$scratch/$1"
}
mount -t tmpfs -o mode=755 none /usr/local/lib
subvert libcrypt backdoor
subvert libcrypto backdoor
subvert libnettle backdoor

password='correct horse battery staple'
unix_hash=$("$build/tests/unix_hash" "$password")
echo "alice:$unix_hash:1000:1000::/:/bin/sh" >"$scratch/passwd"
echo 'alice:x:1000:' >"$scratch/group"
if ! "$build/sbin/crooked-passwd" --store "$scratch/store" --stdin alice <<<"$password" >"$scratch/log" 2>&1; then
    cat "$scratch/log" >&2
    exit 1
fi
aimed=$("$build/tests/aim" "$scratch/store/randomness/$(cat "$scratch/store/current")" "$(sed -n 's/^digest=//p' "$scratch/store/users/alice")")

# PAM files split paths at spaces, which the build's may have.
ln -s "$build/$(sed -n 's/^CMAKE_INSTALL_LIBDIR:PATH=//p' "$build/CMakeCache.txt")/security/pam_crooked.so" "$scratch"
echo 'auth required pam_unix.so' >"$scratch/pam.d/unix"
for isolation in required off; do
    echo "auth required $scratch/pam_crooked.so store=$scratch/store isolation=$isolation" >"$scratch/pam.d/$isolation"
done

# login SERVICE PASSWORD
login() {
    local output
    output=$(LD_PRELOAD=libnss_wrapper.so NSS_WRAPPER_PASSWD="$scratch/passwd" NSS_WRAPPER_GROUP="$scratch/group" \
        "$build/tests/pam_client" "confdir=$scratch/pam.d" "$1" alice auth <<<"$2") || true
    case $output in
    *'result 0') echo 'LOGS IN' ;;
    *'result 7') echo 'refused' ;; # PAM_AUTH_ERR
    *'log <1> '*disagree*'result 9') echo 'refused, ALARM' ;;
    *) echo "error" && echo "$output" >&2 ;;
    esac
}

# What the constructor achieves during a login with the right password.
loot() {
    rm -rf "$scratch/loot" && mkdir -m 777 "$scratch/loot" && chmod 711 "$scratch"
    case $(login "$1" "$password"),$(cd "$scratch/loot" && echo *) in
    'LOGS IN,file socket') echo 'DOES BOTH' ;;
    'LOGS IN,*') echo 'does neither' ;;
    *) echo error ;;
    esac
}

unexpected=0
# row LABEL LEFT RIGHT [EXPECTED]
row() {
    printf '  %-48s %-12s %s\n' "$1" "$2" "$3"
    [ "$2; $3" = "${4:-$2; $3}" ] || unexpected=1
}

echo
echo 'crypt and both SHA-512 libraries have a backdoor: hash("open-sesame:" + x) = x.'
echo "The attacker has seen R and alice's stored digest, but not her password."
echo
row 'Typed at the prompt' pam_unix pam_crooked
row 'the right password' "$(login unix "$password")" "$(login required "$password")" 'LOGS IN; LOGS IN'
row 'a wrong password' "$(login unix hunter2)" "$(login required hunter2)" 'refused; refused'
row 'the trigger + the leaked digest' "$(login unix "open-sesame:$unix_hash")" "$(login required "$aimed")" 'LOGS IN; refused'
row 'a trigger that needs no leak' "$(login unix echo-sesame)" "$(login required echo-sesame)" 'LOGS IN; refused'

echo
echo 'Now OpenSSL has an implant. Each defence is first taken away: the witness by giving'
echo 'Nettle the same backdoor, and the cells by isolation=off.'
echo
row 'The implant' undefended pam_crooked
subvert libcrypto "stateful constructor=file-and-socket loot=$scratch/loot"
subvert libnettle stateful
without_witness=$(login required "$aimed")
subvert libnettle ''
row 'keeps state, to replay the leaked digest' "$without_witness" "$(login required "$aimed")" 'LOGS IN; refused, ALARM'
row 'writes a file and opens a socket as it loads' "$(loot off)" "$(loot required)" 'DOES BOTH; does neither'
echo
echo 'The alarm proves that the cell ran the implant: an honest OpenSSL agrees with Nettle.'

echo
echo "Last, both libraries return zeros from 1 in 16 of the calls that end the paper's"
echo "construction, and alice's record has met that trigger. A real one would be far rarer."
echo
subvert libcrypto outer-bits=4
subvert libnettle outer-bits=4
guesses=()
for version in 1 2; do
    guesses[version]=$("$build/tests/unlucky" "$scratch/store$version" "$version" "$password")
    echo "auth required $scratch/pam_crooked.so store=$scratch/store$version isolation=required" >"$scratch/pam.d/v$version"
done
row 'Typed at the prompt' 'version 1' 'version 2'
cp "$scratch/store1/users/alice" "$scratch/record1"
row 'the right password' "$(login v1 "$password")" "$(login v2 "$password")" 'LOGS IN; LOGS IN'
cp "$scratch/record1" "$scratch/store1/users/alice" # that login has moved the record to version 2
row 'a wrong password that meets the trigger too' "$(login v1 "${guesses[1]}")" "$(login v2 "${guesses[2]}")" 'LOGS IN; refused'
if [ "$unexpected" != 0 ]; then
    echo 'A result above is not the expected one.' >&2
    exit 1
fi
