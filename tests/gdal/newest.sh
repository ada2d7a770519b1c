#!/bin/bash
# Builds and tests the plugin against conda-forge's newest GDAL, and reads files through the newest
# that has netCDF and HDF5, which may be older. Needs the release build with tests, and micromamba.
set -euo pipefail
cd "$(dirname "$0")/../.."
root=$PWD
newest=$root/build/gdal-newest
readers=$root/build/gdal-readers
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

# environment PREFIX PACKAGE...
environment() {
  [[ -d $1 ]] || micromamba create --quiet --yes --override-channels --channel conda-forge --prefix "$@"
  "$1/bin/gdalinfo" --version
}

export PYTHONPATH=$root/tests/e2e
pytest=(-B -m pytest -q -p no:cacheprovider)

environment "$newest" gdal pytest
cmake --install build/release --prefix "$work/talus" > /dev/null
PKG_CONFIG_PATH=$newest/lib/pkgconfig cmake -S gdal -B "$work/plugin" -G Ninja \
  "-DCMAKE_PREFIX_PATH=$work/talus" -DCMAKE_COMPILE_WARNING_AS_ERROR=ON > /dev/null
cmake --build "$work/plugin"
PATH=$newest/bin:$PATH PROJ_DATA=$newest/share/proj GDAL_DRIVER_PATH=$work/plugin \
  "$newest/bin/python" "${pytest[@]}" tests/gdal

# Debian's GDAL writes the files. The other one needs its own libraries, so Talus gets those too.
environment "$readers" libgdal-netcdf libgdal-hdf5
mkdir "$work/wrapped"
cat > "$work/wrapped/talus" << SCRIPT
#!/bin/sh
LD_LIBRARY_PATH='$readers/lib' PROJ_DATA='$readers/share/proj' TALUS_GDAL='$readers/lib/libgdal.so' \\
  GDAL_DRIVER_PATH='$readers/lib/gdalplugins' exec '$root/build/release/talus' "\$@"
SCRIPT
chmod +x "$work/wrapped/talus"
TALUS_BUILD=$work/wrapped /usr/bin/python3 "${pytest[@]}" tests/e2e/test_gdal_formats_and_engines.py \
  -k "through_gdal or as_it_reads or server or no_raster"
