#!/bin/bash
# Runs the tests under ThreadSanitizer, with 64 threads. It cannot see how Debian's oneTBB
# synchronizes, so this first builds Debian's source of it with the sanitizer. Any arguments go to ctest.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=packaging/need.sh
source packaging/need.sh
need "${build_packages[@]}" "${test_packages[@]}" "${sanitizer_packages[@]}" dpkg-dev
tbb=$PWD/build/tbb

fetch_tbb() {
  local sources=$tbb/sources.list
  # shellcheck disable=SC2016  # apt expands them
  apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) main' 'Origin: Debian' \
    'Identifier: Packages' | sort -u > "$sources"
  local apt=(apt-get -qq -o "Dir::Etc::SourceList=$sources" -o Dir::Etc::SourceParts=-
    -o "Dir::State::Lists=$tbb/lists" -o "Dir::Cache=$tbb")
  "${apt[@]}" update
  (cd "$tbb" && "${apt[@]}" source onetbb)
}

if [[ ! -d $tbb/installed ]]; then
  mkdir -p "$tbb/lists/partial"
  fetch_tbb
  CC=clang CXX=clang++ cmake -S "$tbb"/onetbb-*/ -B "$tbb/build" -G Ninja -DTBB_TEST=OFF \
    -DTBB_STRICT=OFF -DTBBMALLOC_BUILD=OFF -DTBB_SANITIZE=thread -DTBB_ENABLE_IPO=OFF \
    -DTBB_DISABLE_HWLOC_AUTOMATIC_SEARCH=ON "-DCMAKE_INSTALL_PREFIX=$tbb/installed"
  cmake --build "$tbb/build" --target install
fi

cmake --preset threads "-DTBB_ROOT=$tbb/installed"
cmake --build --preset threads
# GDAL takes two locks of its own in either order while one thread registers its drivers.
# libjxl is not built with the sanitizer, which therefore misses the guards of its static variables.
printf '%s\n' deadlock:libgdal.so race:libjxl.so > build/threads/suppressions
export TALUS_TEST_JOBS=${TALUS_TEST_JOBS-64}
# By default each of the thousands of runs would sleep for a second as it ends. oneTBB does not join
# its threads.
TSAN_OPTIONS=halt_on_error=1:report_thread_leaks=0:atexit_sleep_ms=0:suppressions=$PWD/build/threads/suppressions \
  ctest --test-dir build/threads --output-on-failure --parallel "$(nproc)" "$@"
