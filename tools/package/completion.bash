# Bash completion for hornpipe. The flags come from --help.
# shellcheck shell=bash

_hornpipe() {
    local word=$2 flag=$3
    # Bash splits --flag=value into three words.
    if [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then
        word=
    elif [[ $flag == = ]]; then
        flag=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    local -a kind=(-f)
    case $flag in
    -[FDIL] | --*-dir) kind=(-d) ;;
    --io) kind=(-W 'auto futex uring') ;;
    --show) kind=(-W parse-errors) ;;
    -j | --jobs | --groups) kind=(-W auto) ;;
    pool) kind=(-W 'start status stop') ;;
    *)
        if [[ $word == -* ]]; then
            kind=(-W "$("$1" --help 2>/dev/null | grep -oE -- '--[a-z][a-z-]+')")
        fi
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen "${kind[@]}" -- "$word" | sort -u)
}

complete -o filenames -F _hornpipe hornpipe
