#!/bin/bash
# Builds the .deb from the release build, and uses what it holds outside the checkout.
# With --fetch, also builds the example with Talus pulled in by FetchContent (a few minutes).
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
cp -r "$root/corpus/samples" samples

cpack --config "$root/build/release/CPackConfig.cmake" -B package > /dev/null
dpkg-deb --field package/talus_*.deb Depends | grep libtbb
dpkg-deb --extract package/talus_*.deb unpacked
unpacked/usr/bin/talus convert samples --to mti -o tiles
unpacked/usr/bin/talus verify --strict tiles
grep -q 'normalize' unpacked/usr/share/man/man1/talus.1

declared=$(cat unpacked/usr/include/talus/*.h | grep -c '^TALUS_API')
exported=$(find unpacked -name libtalus.so -exec nm -DC {} + | grep -c ' T talus::')
((declared == exported)) || { echo "$declared functions declared, $exported exported"; exit 1; }

# shellcheck source=packaging/talus.bash
source unpacked/usr/share/bash-completion/completions/talus
COMP_WORDS=(talus convert --ove)
COMP_CWORD=2
_talus unpacked/usr/bin/talus --ove convert
[[ ${COMPREPLY[*]} == "--overwrite --overlap" ]]

# try_example FOLDER CMAKE_OPTION
try_example() {
  cmake -S unpacked/usr/share/doc/talus/examples -B "$1" -G Ninja "$2" > /dev/null
  cmake --build "$1" > "$1.log" || { tail -n 30 "$1.log"; return 1; }
  "$1/to_geotiff" samples "$1/out" | grep 'ter_000.tif: [0-9.]* m'
}

try_example installed "-DCMAKE_PREFIX_PATH=$work/unpacked/usr"
[[ ${1-} != --fetch ]] || try_example fetched "-DTALUS_GIT_URL=file://$root"
