#!/bin/bash
# Runs clang-tidy on all code, a layer at a time. Needs the release and the sanitize preset.
set -euo pipefail
cd "$(dirname "$0")/.."
export GLIBC_TUNABLES=glibc.malloc.hugetlb=1  # Clang is much faster with huge pages
exec 2> >(grep -v 'warnings\? generated' >&2)

# units BUILD PATTERN: the arguments for each matching file that the build compiles
units() { sed -n "s|^ *\"file\": \"\(.*$2.*\)\",\?$|-p=$1\n\1|p" "$1/compile_commands.json"; }

{
  units build/release ""
  units build/sanitize fuzz
  printf '%s\n' -p=build/release examples/to_geotiff.cpp
} | xargs -d '\n' -n 2 -P "$(nproc)" clang-tidy --quiet --extra-arg=-Qunused-arguments
clang-tidy --quiet gdal/*.cpp -- -std=c++20 -Iengine/include -isystem /usr/include/gdal
