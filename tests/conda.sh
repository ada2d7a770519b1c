#!/bin/bash
# Does what a newcomer without root would: the README's first commands, in a new conda environment.
# A compiler warning fails it. Needs micromamba, and 8 GB in TMPDIR. Root runs them as nobody.
set -euo pipefail
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
micromamba create --quiet --yes --prefix "$work/environment" --file environment.yml
mkdir "$work/talus"
git ls-files -z | xargs -0 cp --parents -t "$work/talus"
cp "$(command -v micromamba)" "$work"

as_user=()
if ((EUID == 0)); then
  chmod a+rx "$work"
  chown -R nobody:nogroup "$work/talus"
  as_user=(setpriv --reuid nobody --regid nogroup --clear-groups)
fi
# shellcheck disable=SC2016  # Markdown's fences
readme=$(sed -n '/^```sh$/,/^```$/{/^```$/q;/^```/!p}' README.md)
"${as_user[@]}" env -i -C "$work/talus" HOME="$work/talus" LANG=C.UTF-8 PATH=/usr/bin:/bin \
  "$work/micromamba" run --prefix "$work/environment" bash -exc "$readme" 2>&1 | tee "$work/log"
if grep -E '(:[0-9]+|cc1plus|ld): warning:|^CMake .*Warning' "$work/log"; then exit 1; fi
echo "The conda environment passed."
