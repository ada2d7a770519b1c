# All that ./run and ./run test need, on any Linux and without root. docs/library.md says how to use it.
name: talus
channels:
  - conda-forge
  - nodefaults
dependencies:
  - binutils
  - cmake
  - gxx
  - ninja
  - pkg-config
  # The libraries
  - bzip2
  - cpp-expected
  - expat
  - fast_float
  - fmt
  - isa-l
  - lerc
  - libarchive
  - libcurl
  - libdeflate
  - libhwy
  - libjpeg-turbo
  - libjxl
  - liblzma-devel
  - libmicrohttpd
  - libsqlite
  - libtiff
  - libutf8proc
  - libwebp-base
  - lz4-c
  - nettle
  - nlohmann_json
  - openexr
  - proj
  - proj-data
  - tbb-devel
  - xxhash
  - zlib
  - zstd
  # For the tests
  - doctest
  - ffmpeg
  - gdal
  - git
  - libgdal-hdf5
  - libgdal-netcdf
  - numpy
  - openssl
  - pillow
  - pytest
  - time
