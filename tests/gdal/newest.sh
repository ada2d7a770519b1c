#!/bin/bash
# Builds and tests the plugin against conda-forge's newest GDAL, and reads through that GDAL too.
# Needs the release build and micromamba. GDAL_PREFIX may name an environment with gdal and pytest.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
prefix=${GDAL_PREFIX:-$root/build/gdal-newest}
[[ -d $prefix ]] ||
  micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge gdal pytest
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

cmake --install build/release --prefix "$work/talus" > /dev/null
PKG_CONFIG_PATH=$prefix/lib/pkgconfig cmake -S gdal -B "$work/plugin" -G Ninja \
  "-DCMAKE_PREFIX_PATH=$work/talus" -DCMAKE_COMPILE_WARNING_AS_ERROR=ON > /dev/null
cmake --build "$work/plugin"

export TALUS_BUILD=$root/build/release PYTHONPATH=$root/tests/e2e
pytest=(-B -m pytest -q -p no:cacheprovider)
PATH=$prefix/bin:$PATH PROJ_DATA=$prefix/share/proj GDAL_DRIVER_PATH=$work/plugin \
  "$prefix/bin/python" "${pytest[@]}" -p conftest tests/gdal
# That GDAL needs its own libraries, and then Talus must have the same ones.
LD_LIBRARY_PATH=$prefix/lib PROJ_DATA=$prefix/share/proj GDAL_DRIVER_PATH=$prefix/lib/gdalplugins \
  "$prefix/bin/python" "${pytest[@]}" tests/e2e/test_newcomer.py -k "through_gdal or as_it_reads or server"
