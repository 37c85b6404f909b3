// This file holds the text that --help prints. crooked-passwd(8) has the same options, and the completion
// reads them from here.
#pragma once

#include <string_view>

namespace crooked::tool {

constexpr std::string_view help_text = R"(Usage: crooked-passwd [OPTION]... USER
  or:  crooked-passwd [OPTION]... ACTION
Set and manage passwords that a backdoored hash library cannot open.

Examples:
  crooked-passwd --protect --dry-run    see what protecting this host would do
  crooked-passwd --protect              protect it; everyone keeps their password
  crooked-passwd --check                see whether all is well
  crooked-passwd --unprotect            go back to Unix passwords
  crooked-passwd alice                  set alice's password
  crooked-passwd --store /srv/pw ann    set a password for a mail or FTP server

The whole host:
  --enable               add the module to the shared PAM stacks
  --protect              protect every local account, and those made later
  --unprotect            give each account a Unix hash again at its next login
  --remove --all --lock  lock the accounts that have not logged in since
  --disable              take the module out again, once no account needs it
  --check                audit the host, and print a remedy for each finding

Accounts:
  USER                   set the password
  --verify USER          check a password and change nothing
  -l, --lock USER        lock the password
  -u, --unlock USER      unlock it
  -S, --status USER      show one account
  --list                 show all enrolled accounts
  --remove [--lock] USER remove from crooked; a system account gets a new Unix
                         password, or with --lock is left locked
  --remove --stale [USER]
                         delete the records and histories that nobody uses
  --batch [FILE]         set passwords from name:password lines
  --import USER...       enrol with the hash in shadow; no password needed
  --import --all         the same for every account
  --import --from FILE   the same with the hashes in a file of name:hash lines

The store:
  --init                 create it, repair it, or bring it up to date
  --rotate               draw a new random value R, used from each next login
  --watchdog             test OpenSSL's and Nettle's SHA-512

Options:
  --store DIR            work on a service's own users, not the system's
  --root DIR             work on the image or chroot at DIR
  --dry-run              say what would be done, and write nothing
  --backup FILE          with --protect: first save the old hashes in FILE
  --from FILE            with --unprotect: restore such hashes at once
  --fail-on LEVEL        with --check: exit 1 from note, warning or error up
  --stdin                read the password from standard input
  --literal              with --batch: take passwords that look like hashes
  --discard-edits        with --enable: stop using edits to authselect's profile
  --encoding NAME        the input's encoding, or "bytes" (default: UTF-8)
  --method NAME          yescrypt, gost-yescrypt, scrypt, bcrypt or sha512crypt
  --cost N               the method's cost
  --retire-unix          take the account's Unix hash out of shadow
  --keep-unix            leave the Unix hash in shadow
  --isolation MODE       sandbox the hash libraries: auto, required or off
  --samples N            the watchdog's inputs per slice (default: 10000)
  --json                 print the result as JSON
  -q, --quiet            print only warnings, errors and what was asked for
  -h, --help             show this help
  --version              show the version

Exit status: 0 done; 1 wrong password, refused input or a finding; 2 usage;
3 the store or the system failed. See crooked-passwd(8).
)";

}  // namespace crooked::tool
