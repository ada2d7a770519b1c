# shellcheck shell=bash
# Bash completion for talus. The words come from the program's own help.

_talus() {
  local talus=$1 word=$2 before=$3 words
  if ((COMP_CWORD == 1)); then
    words="--help --version $("$talus" --help | sed -n '/^Subcommands:/,/^$/s/^  \([a-z]*\).*/\1/p')"
  elif [[ $before == --to ]]; then
    words=$("$talus" formats | awk '$3 == "yes" { print $1 }')
  elif [[ $before == --format ]]; then
    words=$("$talus" formats | awk '$2 == "yes" || $2 == "import" { print $1 }')
  elif [[ $word == -* ]]; then
    words=$("$talus" "${COMP_WORDS[1]}" --help | awk '/^  -/ { gsub(",", " ", $1); print $1 }')
  elif [[ $before == --* ]]; then
    words=$("$talus" "${COMP_WORDS[1]}" --help |
      awk -v flag="$before" '$1 == flag && $2 ~ /^[a-z].*\|/ { gsub(/\|/, " ", $2); print $2 }')
  fi
  mapfile -t COMPREPLY < <(compgen -W "${words-}" -- "$word")
}

complete -o default -F _talus talus
