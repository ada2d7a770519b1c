# shellcheck shell=bash
# Sourced by the project's scripts: what they need from Debian 12 or 13, and how to get it.
# shellcheck disable=SC2034

build_packages=(g++ cmake ninja-build pkg-config libarchive-dev libbz2-dev libcurl4-openssl-dev
  libdeflate-dev libexpat1-dev libexpected-dev libfast-float-dev libfmt-dev libhwy-dev libisal-dev
  libjpeg-dev libjxl-dev liblerc-dev liblz4-dev liblzma-dev libmicrohttpd-dev libopenexr-dev
  libproj-dev libsqlite3-dev libtbb-dev libtiff-dev libutf8proc-dev libwebp-dev libxxhash-dev
  libzstd-dev nettle-dev nlohmann-json3-dev zlib1g-dev)
test_packages=(doctest-dev ffmpeg gdal-bin git openssl python3-gdal python3-numpy python3-pil
  python3-pytest time)
benchmark_packages=(ffmpeg flac gdal-bin libbenchmark-dev libgdal-dev libjpeg-turbo-progs openexr par2
  pngcheck python3-gdal python3-numpy python3-pil rclone time unzip vorbis-tools xxhash)
sanitizer_packages=(clang libclang-rt-dev)

# Debian has no MinIO, so it comes from conda-forge.
need_minio() {
  local folder=$PWD/build/minio
  command -v minio > /dev/null && return
  if [[ ! -x $folder/bin/minio ]]; then
    command -v micromamba > /dev/null || { echo "MinIO needs micromamba to install it" >&2; return 1; }
    micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge minio-server
  fi
  PATH=$PATH:$folder/bin
}

# The readers that web maps use, for tests/e2e/test_web_clients.py.
need_web_clients() {
  command -v npm > /dev/null || need npm
  npm install --silent --no-audit --ignore-scripts --prefix build/web \
    maplibre-gl@5.24.2 pmtiles@3.2.1 cesium@1.135.0
}

# Prints the active conda environment, if it has all that the file lists.
conda_environment() {
  local package
  while read -r package; do
    compgen -G "${CONDA_PREFIX:-/nowhere}/conda-meta/$package-[0-9]*.json" > /dev/null || return 0
  done < <(sed -n '/^dependencies:/,$s/^  - //p' "$1")
  echo "$CONDA_PREFIX"
}

advise_conda() {
  echo "Without root, or on another Linux, make an environment with all that Talus needs:" >&2
  echo "  conda env create -f environment.yml && conda activate talus" >&2
  return 1
}

as_root() {
  if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# Installs those of the packages that are missing, and says so.
need() {
  command -v dpkg-query > /dev/null || return 0  # elsewhere, CMake names what it lacks
  local installed package missing=()
  installed=$(dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' "$@" 2> /dev/null || true)
  for package; do
    grep -qxF "installed $package" <<< "$installed" || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing missing packages: ${missing[*]}" >&2
  as_root true || advise_conda
  # A source that cannot be reached need not be the one with these packages.
  as_root apt-get update -qq >&2 < /dev/null || true
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -qq --yes --no-install-recommends "${missing[@]}" > /dev/null < /dev/null ||
    advise_conda
}
