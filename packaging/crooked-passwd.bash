# bash completion for crooked-passwd(8)
# shellcheck shell=bash

_crooked_passwd() {
    local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    # Readline splits --option=value at the equals sign.
    if [[ $word == = ]]; then
        word=
    elif [[ $previous == = ]]; then
        previous=${COMP_WORDS[COMP_CWORD - 2]}
    fi

    local -a source=(-u)
    case $previous in
    --store | --root) source=(-d) ;;
    --from | --backup) source=(-f) ;;
    --fail-on) source=(-W 'error warning note') ;;
    --isolation) source=(-W 'auto required off') ;;
    --method) source=(-W 'yescrypt gost-yescrypt scrypt bcrypt sha512crypt') ;;
    --encoding) source=(-W 'bytes UTF-8 UTF-16LE UTF-16BE ISO-8859-1 CP1252') ;;
    --cost | --samples) return ;;
    --mend) source=(-W "$(ls /etc/pam.d 2>/dev/null)") ;;
    *)
        if [[ $word == -* ]]; then
            source=(-W "$("$1" --help --all | grep -oE -- '--[a-z][a-z-]*' | sort -u)")
        elif [[ " ${COMP_WORDS[*]} " == *' --batch '* ]]; then
            source=(-f)
        fi
        ;;
    esac
    [[ ${source[0]} == -W ]] || compopt -o filenames 2>/dev/null
    mapfile -t COMPREPLY < <(compgen "${source[@]}" -- "$word")
}

complete -F _crooked_passwd crooked-passwd
