#!/bin/bash
# Cross-builds for 64-bit ARM on Debian, runs the unit tests under qemu-user, and checks that
# conversions give the same bytes there as here. The ARM libraries are unpacked into build/.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=packaging/need.sh
source packaging/need.sh
need "${build_packages[@]}" g++-aarch64-linux-gnu qemu-user
work=$PWD/build/aarch64
sysroot=$work/sysroot

unpack_libraries() {
  local package link libraries=(doctest-dev libstdc++6)
  local apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
    -o "Dir::State=$work/apt" -o "Dir::State::status=$work/apt/status" -o "Dir::Cache=$work/apt")
  for package in "${build_packages[@]}"; do
    [[ $package != *-dev ]] || libraries+=("$package")
  done
  mkdir -p "$work"/apt/{lists,archives}/partial
  touch "$work/apt/status"
  "${apt[@]}" update || true  # a source without ARM need not be the one with these packages
  "${apt[@]}" install --download-only --no-install-recommends "${libraries[@]}" > /dev/null
  for package in "$work"/apt/archives/*.deb; do dpkg-deb --extract "$package" "$sysroot"; done
  find "$sysroot" -lname '/*' | while read -r link; do
    ln -sfnr "$sysroot$(readlink "$link")" "$link"
  done
  touch "$work/unpacked"
}

[[ -f $work/unpacked ]] || unpack_libraries
PKG_CONFIG_SYSROOT_DIR=$sysroot \
  PKG_CONFIG_LIBDIR=$sysroot/usr/lib/aarch64-linux-gnu/pkgconfig:$sysroot/usr/share/pkgconfig \
  cmake --preset release -B "$work/build" -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 \
  -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ "-DCMAKE_SYSROOT=$sysroot" \
  -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER -DTALUS_BUILD_TESTS=ON -DTALUS_WARNINGS_AS_ERRORS=ON > /dev/null
cmake --build "$work/build" --target talus-command talus-tests

on_arm() { qemu-aarch64 -L "$sysroot" -cpu neoverse-n1 "$work/build/$1" "${@:2}"; }
on_arm talus --version | grep -i 'simd: neon'
on_arm talus-tests

# QEMU lists the instructions that it runs, which shows that the CRC really multiplies.
QEMU_LOG=in_asm QEMU_LOG_FILENAME=$work/instructions.log on_arm talus verify -q corpus/samples/jtf_000.jtf
grep -qw pmull "$work/instructions.log"

# convert_samples OUT COMMAND...
convert_samples() {
  local out=$1 format
  shift
  rm -rf "$out"
  for format in jtf ter mti tiff cog png webp raw; do
    "$@" convert -q corpus/samples --to "$format" -o "$out/$format"
  done
  "$@" tiles -q corpus/samples/srtm --to png -o "$out/map.pmtiles"
  "$@" mosaic -q corpus/samples/srtm --crs utm --spacing 500 --resample cubic -o "$out/utm.tif"
  "$@" tiles -q corpus/samples/srtm --to mesh --input-vertical ellipsoid -o "$out/globe"
  "$@" convert -q corpus/samples/jtf_000.jtf --tile-id 10/514/506 -o "$out/survey.tile"
  "$@" mosaic -q "$out/survey.tile" corpus/samples/srtm --crs utm --spacing 500 --blend 12000 \
    --fill-voids 2000 --compression zstd -o "$out/joined.tif"
  "$@" convert -q docs/map.jpg -o "$out/picture.juf"
}

convert_samples "$work/here" ./run
convert_samples "$work/there" on_arm talus
diff -r -x .talus.ledger "$work/here" "$work/there"
echo "aarch64 passed."
