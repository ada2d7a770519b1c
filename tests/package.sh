#!/bin/bash
# Builds the .deb from the release build, and uses what it holds outside the checkout: the command,
# the library, and the GDAL plugin on top of that.
# With --fetch, also builds the example with the last commit pulled in by FetchContent. With --alone
# it does so too, and compiles every file of the library, the command and the tests alone.
set -euo pipefail
root=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cd "$work"
cp -r "$root/corpus/samples" samples

cpack --config "$root/build/release/CPackConfig.cmake" -B package > /dev/null
for library in libtbb libproj libarchive libisal; do
  dpkg-deb --field package/talus_*.deb Depends | grep -q $library
done
if dpkg-deb --field package/talus_*.deb Depends | grep gdal; then exit 1; fi
dpkg-deb --extract package/talus_*.deb unpacked
unpacked/usr/bin/talus convert samples --to mti -o out/converted
unpacked/usr/bin/talus tiles samples/srtm --to png -o out/map
unpacked/usr/bin/talus mosaic samples/srtm --crs EPSG:32631 --spacing 500 -o out/utm.tif
unpacked/usr/bin/talus verify --strict out
for command in CONVERT MOSAIC TILES REPAIR FORMATS; do
  grep -qx ".SH $command" unpacked/usr/share/man/man1/talus.1
done

declared=$(cat unpacked/usr/include/talus/*.h | grep -v define | grep -c TALUS_API)
find unpacked -name libtalus.so -exec nm -DC --defined-only {} + | cut -d' ' -f2- | sort -u > exported
if grep -v '^T talus::' exported; then exit 1; fi
((declared == $(wc -l < exported))) || { echo "$declared functions declared:"; cat exported; exit 1; }

# shellcheck source=packaging/talus.bash
source unpacked/usr/share/bash-completion/completions/talus

# completes WORD... gives the offers for the last word.
completes() {
  COMP_WORDS=(talus "$@")
  COMP_CWORD=$#
  _talus unpacked/usr/bin/talus "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
  echo "${COMPREPLY[*]}"
}
[[ $(completes convert --ove) == "--overwrite --overlap --overviews" ]]
[[ $(completes m) == "mosaic merge" ]]
[[ $(completes serve --po) == --port ]]
[[ $(completes mosaic --for u) == "unity unreal" ]]
[[ $(completes tiles --zo) == --zoom ]]
[[ $(completes repair --fr) == --from ]]

# try_example FOLDER CMAKE_OPTION...
try_example() {
  cmake -S unpacked/usr/share/doc/talus/examples -B "$1" -G Ninja "${@:2}" > /dev/null
  cmake --build "$1" -- -k 0 > "$1.log" || { grep -A 1 "error\|undefined" "$1.log"; return 1; }
  "$1/to_geotiff" samples "$1/out" | grep 'ter_000.tif: [0-9.]* m'
}

try_example installed "-DCMAKE_PREFIX_PATH=$work/unpacked/usr"
fetch=(try_example fetched "-DTALUS_GIT_URL=file://$root")
case ${1-} in
  --fetch) "${fetch[@]}" ;;
  --alone) "${fetch[@]}" -DCMAKE_UNITY_BUILD=OFF -DTALUS_BUILD_COMMAND=ON -DTALUS_BUILD_TESTS=ON ;;
esac

cmake -S "$root/gdal" -B plugin -G Ninja "-DCMAKE_PREFIX_PATH=$work/unpacked/usr" \
  -DCMAKE_COMPILE_WARNING_AS_ERROR=ON > /dev/null
cmake --build plugin
cpack --config plugin/CPackConfig.cmake -B package > /dev/null
dpkg-deb --field package/talus-gdal_*.deb Depends | grep 'talus (>= .*libgdal'
dpkg-deb --extract package/talus-gdal_*.deb unpacked
GDAL_DRIVER_PATH=$(find "$work/unpacked" -name gdalplugins) \
  LD_LIBRARY_PATH=$(find "$work/unpacked" -name libtalus.so -printf %h) \
  TALUS_BUILD=$work/unpacked/usr/bin PYTHONPATH=$root/tests/e2e \
  /usr/bin/python3 -B -m pytest -q -p no:cacheprovider "$root/tests/gdal"
