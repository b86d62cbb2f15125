# Bash completion for jniguard. Source this file, or install it as
# share/bash-completion/completions/jniguard.

_jniguard_options() {
    case $1 in
    explain | run | attach) echo --policy --audit --trace --format --verbose --quiet ;;
    report) echo --check --partial --ignore --baseline --strict --all --format ;;
    learn) echo --policy --denied --exact --dirs ;;
    inventory) echo --format ;;
    check) echo --target --ignore --baseline --quiet --format --policy --class --loader --loader-class --min-sdk --target-sdk --ndk --installed-as ;;
    which) echo --path ;;
    status) echo --holders --format ;;
    esac
}

# Succeeds if the cursor is past the name of the program that `explain` or `run` starts.
_jniguard_past_program() {
    local at
    for ((at = 2; at < COMP_CWORD; at++)); do
        case ${COMP_WORDS[at]} in
        --policy | --trace | --format) [[ ${COMP_WORDS[++at]} != = ]] || ((++at)) ;;
        -*) ;;
        *) return 0 ;;
        esac
    done
    return 1
}

# Fills COMPREPLY. If that stays empty, the shell completes file names.
_jniguard() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
    local command=${COMP_WORDS[1]} choices=()
    if [[ $word == = ]]; then
        word=
    elif [[ $before == = ]]; then
        before=${COMP_WORDS[COMP_CWORD - 2]}
    fi
    COMPREPLY=()
    if ((COMP_CWORD == 1)) || [[ $command == help ]]; then
        choices=(-W 'explain run report learn inventory check which attach detach status help --help --version')
    elif [[ $command == @(explain|run) ]] && _jniguard_past_program; then
        return 0
    else
        case $command:$before:$word in
        report:--format:*) choices=(-W 'text json perfetto') ;;
        inventory:--format:*) choices=(-W 'text json cyclonedx') ;;
        *:--format:*) choices=(-W 'text json') ;;
        *:--target:*) choices=(-W '{x86_64,aarch64}-{glibc,musl}') ;;
        *:--path:*) choices=(-d) ;;
        *:--policy:* | *:--trace:* | *:--baseline:*) return 0 ;;
        *:*:-*) choices=(-W "$(_jniguard_options "$command") --help") ;;
        explain:* | run:*) choices=(-c) ;;
        *) return 0 ;;
        esac
    fi
    # With -o filenames, Bash quotes the name that it inserts. compopt fails outside a completion.
    [[ ${choices[0]} == -W ]] || compopt -o filenames 2>/dev/null || true
    mapfile -t COMPREPLY < <(compgen "${choices[@]}" -- "$word")
}

complete -o default -F _jniguard jniguard
