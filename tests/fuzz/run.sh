#!/bin/bash
# Fuzzes each parser for SECONDS: tests/fuzz/run.sh SECONDS [PARSER...]
# libFuzzer counts by the clock, so the processor time that each parser got is printed too.
# Needs the sanitize preset. Inputs are kept in build/fuzz, so a later run goes on from there.
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=$1
shift
parsers=("$@")
((${#parsers[@]} > 0)) || parsers=(jtf ter mti map strings json juf wav png tiff raw hgt archive report
  asc xyz dted jpgis webp esri aux world prj mbtiles jpg glb manifest spatial picture lzw deflate zstd
  vrt listing parity terrain netcdf exr ogg flac mp4 ttf woff blend fbx uasset res dds ktx2 shp dbf sqlite
  las laz kra svgz xz bz2 zst tscn gltf)
programs=$PWD/build/sanitize
mkdir -p build/fuzz
cd build/fuzz

generate() { "$programs/talus-corpus" "$@"; }
convert() { "$programs/talus" convert -q --no-sync --overwrite "$@"; }

plant_seeds() {
  generate jtf --format jtf --size 5x3
  generate jtf --format jtf --size 2 --count 2 --dialect 1.1 --dtype float64
  generate ter --format ter --size 5x3
  generate mti --format mti --size 7x3 --dtype int16 --compression none
  generate png --format png --size 9x5 --compression none
  generate hgt --format hgt --size 4
  generate raw --format raw --size 65
  rm raw/*.r16
  generate map --format map --objects 6 --count 2 --dialect portal
  generate map --format map --objects 300
  generate juf --format juf --size 3x2 --frames 2 --count 2 --dialect blit
  generate juf --format juf --size 3x2 --frames 1
  convert jtf -o mti --to mti --nodata -9999
  convert mti -o tiff --to tiff --compression none
  convert hgt -o tiff --to tiff --endian big
  convert ter -o png --to png --encoding terrain-rgb --level 0
  convert map -o strings --to map --strings
  convert map -o json --to json
  convert juf -o wav --to wav
  convert juf -o png --to png --level 0
  convert ter -o webp --to webp
  /usr/bin/python3 -B ../../tests/e2e/assets.py
  /usr/bin/python3 -B ../../tests/fuzz/seeds.py
  cp -r png picture
  cp jpg/a.jpg picture
  mkdir -p archive report manifest
  { md5sum ter/*; sha256sum --tag jtf/*; } > manifest/sums
  tar -cf archive/a.tar --blocking-factor=1 ter hgt
  tar -czf archive/a.tgz mti raw
  "$programs/talus" tiles -q hgt -o archive/a.pmtiles --zoom 7:8 --tile-size 2
  "$programs/talus" tiles -q hgt -o mbtiles/a.mbtiles --zoom 7:8 --tile-size 2
  "$programs/talus" verify -q ter jtf --baseline seed.db --parity 5%
  mkdir parity
  mv seed.db.parity/*.tpar parity
  "$programs/talus" tiles -q hgt -o mesh --to mesh --zoom 0:5 --input-vertical ellipsoid
  mv mesh/5/32 terrain
  gzip -k terrain/*
  gzip -c ter/*.ter > archive/a.gz
  cmake -E tar cf archive/a.zip --format=zip ter jtf raw
  { "$programs/talus" inspect --stats --json --shard 0/1 --format ter ter jtf || true; } | split -l 1 - report/
}

fuzz() {
  local parser=$1 TIMEFORMAT="$1: %0U s user, %0S s system"
  if time TALUS_FUZZ=$parser "$programs/talus-fuzz" "$parser" -max_total_time="$seconds" -max_len=20000 \
    -timeout=60 -artifact_prefix="found-$parser-" > "$parser.log" 2>&1; then
    echo "$parser: $(tail -n 1 "$parser.log")"
  else
    tail -n 50 "$parser.log"
    return 1
  fi
}

[[ -d report ]] || plant_seeds
export -f fuzz
export programs seconds
# shellcheck disable=SC2016  # the inner shell expands it
printf '%s\n' "${parsers[@]}" | xargs -P "${JOBS:-$(nproc)}" -n 1 bash -c 'fuzz "$0"'
