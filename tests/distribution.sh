#!/bin/bash
# Does what a newcomer would on a bare Debian: tests/distribution.sh 12|13
# It runs the README's first commands, installs, and tries the .deb on a second bare system.
# Needs root and 5 GB in build/. The systems stay there until the next run.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=packaging/need.sh
source packaging/need.sh

case ${1-} in
  12) suite=bookworm ;;
  13) suite=trixie ;;
  *) echo "usage: tests/distribution.sh 12|13" >&2 && exit 2 ;;
esac
work=$PWD/build/debian$1
need debootstrap git

# inside SYSTEM: runs the commands on standard input there. Its mounts and processes end with them.
inside() {
  # shellcheck disable=SC2016  # the inner shell expands them
  unshare --mount --pid --fork bash -ec '
    mount --rbind /dev "$0/dev"
    mount -t proc proc "$0/proc"
    exec chroot "$0" env -i -C /talus HOME=/root LANG=C.UTF-8 DEBIAN_FRONTEND=noninteractive \
      PATH=/usr/local/bin:/usr/bin:/usr/sbin bash -exc "$1"' "$work/$1" "$(cat)"
}

fresh_system() {
  rm -rf --one-file-system "${work:?}/$1"
  cp -a "$work/bare" "$work/$1"
  cp /etc/hosts /etc/resolv.conf "$work/$1/etc"
  mkdir "$work/$1/talus"
}

if [[ ! -d $work/bare ]]; then
  mkdir -p "$work"
  debootstrap --variant=minbase "$suite" "$work/unfinished" > "$work/debootstrap.log"
  mv "$work/unfinished" "$work/bare"
fi

fresh_system builder
git ls-files -z | xargs -0 cp --parents -t "$work/builder/talus"
# shellcheck disable=SC2016  # Markdown's fences
readme=$(sed -n '/^```sh$/,/^```$/{/^```$/q;/^```/!p}' README.md)
{
  head -n 1 <<< "$readme"
  printf '%s\n' "cmake --install build/release > /dev/null" "talus --version"
  tail -n +2 <<< "$readme"
  echo "apt-get install -qq --no-install-recommends dpkg-dev file > /dev/null"
  echo "cpack --config build/release/CPackConfig.cmake"
} | inside builder 2>&1 | tee "$work/builder.log"
if grep -E '(:[0-9]+|cc1plus|ld): warning:|^CMake .*Warning' "$work/builder.log"; then exit 1; fi

fresh_system user
cp -r corpus/samples "$work"/builder/talus/build/release/talus_*.deb "$work/user/talus"
(cd corpus/samples && cmake -E tar cf "$work/user/talus/srtm.zip" --format=zip srtm)
inside user << 'COMMANDS'
apt-get update -qq
apt-get install -qq --no-install-recommends ./talus_*.deb > /dev/null
talus tiles srtm.zip --to png -o map
talus mosaic srtm.zip --crs EPSG:32631 --spacing 500 -o utm.tif
talus verify --strict samples map utm.tif
COMMANDS
echo "Debian $1 passed."
