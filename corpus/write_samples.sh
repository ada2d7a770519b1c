#!/bin/bash
# Writes the samples: write_samples.sh TALUS_CORPUS FOLDER. A test holds corpus/samples against it.
set -euo pipefail
generate=$1
folder=$2

"$generate" "$folder" --format jtf --size 129 --seed 1
"$generate" "$folder" --format ter --size 385x257 --seed 2
"$generate" "$folder" --format tiff --size 97x65 --seed 3
"$generate" "$folder" --format png --size 129 --seed 4
"$generate" "$folder" --format raw --size 65 --seed 5
"$generate" "$folder/srtm" --format hgt --size 121 --count 4
"$generate" "$folder/tiles" --format mti --size 64 --count 4 --dtype int16
"$generate" "$folder/assets" --format map --objects 500
"$generate" "$folder/assets" --format juf --size 32x12 --frames 5
"$generate" "$folder/dialects" --format jtf --size 33x17 --dtype float64 --dialect 1.1
"$generate" "$folder/dialects" --format map --objects 200 --dialect portal
"$generate" "$folder/dialects" --format juf --size 32x12 --frames 1 --dialect blit
