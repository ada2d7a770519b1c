// What no tool can beat: the bare work on a folder's files, on two threads.
//
//   talus-floor read FOLDER
//   talus-floor inflate FOLDER    of MTI1 tiles
//   talus-floor write FOLDER OUT  as many files and bytes, without reading them

#include <fcntl.h>
#include <libdeflate.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdio>
#include <filesystem>
#include <string>
#include <thread>
#include <vector>

namespace {

namespace fs = std::filesystem;

constexpr std::size_t kBlock = std::size_t{256} * 1024;
constexpr std::size_t kTileHeader = 58;

struct Worker {
  bool read_file(const fs::path& path, bool inflates) {
    const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    ssize_t count = 0;
    while ((count = read(file, block.data(), kBlock)) == kBlock) {
    }
    close(file);
    std::size_t produced = 0;
    return count >= 0 && (!inflates || libdeflate_deflate_decompress(
                                           inflater.get(), &block[kTileHeader], count - kTileHeader,
                                           plain.data(), kBlock, &produced) == LIBDEFLATE_SUCCESS);
  }

  [[nodiscard]] bool write_file(const fs::path& path, std::size_t size) const {
    const int file = open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, DEFFILEMODE);
    for (ssize_t count = 0;
         size > 0 && (count = write(file, block.data(), std::min(size, kBlock))) > 0;) {
      size -= count;
    }
    return close(file) == 0 && size == 0;
  }

  // Some processors copy slowly to a buffer that is not aligned like the page cache.
  alignas(4096) std::array<char, kBlock> block{};
  std::array<char, kBlock> plain{};
  std::shared_ptr<libdeflate_decompressor> inflater{libdeflate_alloc_decompressor(),
                                                    libdeflate_free_decompressor};
};

bool run(const std::vector<std::string>& arguments) {
  const std::string& mode = arguments.at(1);
  std::vector<fs::path> paths;
  for (const auto& entry : fs::recursive_directory_iterator(arguments.at(2))) {
    if (entry.is_regular_file()) paths.push_back(entry.path());
  }
  std::atomic<std::size_t> next = 0;
  std::atomic<bool> ok = true;
  const auto work = [&] {
    Worker worker;
    for (std::size_t i = next++; i < paths.size(); i = next++) {
      const bool done = mode == "write" ? worker.write_file(arguments.at(3) / paths[i].filename(),
                                                            fs::file_size(paths[i]))
                                        : worker.read_file(paths[i], mode == "inflate");
      if (!done) ok = false;
    }
  };
  std::thread other(work);
  work();
  other.join();
  return ok;
}

}  // namespace

int main(int argc, char** argv) try {
  return run({argv, argv + argc}) ? 0 : 1;
} catch (const std::exception& error) {
  std::ignore = std::fputs(error.what(), stderr);
  return 2;
}
