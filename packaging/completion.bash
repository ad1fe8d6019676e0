# shellcheck shell=bash
# Completes partita's tools, options, estimators and parameters from what --help prints.

_partita() {
  local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} pattern choices
  local help=("$1" "${COMP_WORDS[1]}" --help)
  if ((COMP_CWORD == 1)); then
    help=("$1" --help)
    pattern='s/^  \([a-z]\+\)  .*/\1/p'
  elif [[ $before == = || $word == = ]]; then
    # Bash splits --use STAGE=ESTIMATOR at its equals sign.
    [[ $word == = ]] && word= || before=${COMP_WORDS[COMP_CWORD - 2]}
    [[ $before =~ ^[a-z]+$ ]] || return
    pattern="s/^  $before=\\([^ ]*\\).*/\\1/p"
  elif [[ $before == --use ]]; then
    pattern='s/^  \([a-z]\+=\).*/\1/p'
  elif [[ $before == --set ]]; then
    pattern='s/^  \([a-z]\+\.[^ =]*=\).*/\1/p'
  elif [[ $word == -* ]]; then
    pattern='s/^  \(-., \|    \)\(--[a-z-]*\).*/\2/p'
  else
    return
  fi
  choices=$("${help[@]}" 2>/dev/null | sed -n "$pattern" | grep -x '[a-z0-9._=-]*' | uniq)
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
  [[ ${COMPREPLY[0]-} != *= ]] || compopt -o nospace
}

complete -o default -F _partita partita
