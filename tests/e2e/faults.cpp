// Preloaded into the real program, this makes one system call misbehave.
//
// FAULT=call,text,skip,effect lets `skip` calls on a path that holds `text` succeed. After that,
// each fails with the errno `effect`. Or else, once, the process is sent the signal `-effect`, or
// the file is made to "shrink", "grow" or "vanish". With "stall", each call takes 10 ms.
// The call "network" stands for every open and read, which then take 1 ms.

#include <dlfcn.h>
#include <sys/file.h>
#include <unistd.h>

#include <fcntl.h>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdarg>
#include <cstdlib>
#include <filesystem>
#include <sstream>
#include <string>

namespace {

namespace fs = std::filesystem;

struct Fault {
  Fault() {
    const char* setting = secure_getenv("FAULT");
    std::istringstream fields(setting != nullptr ? setting : "");
    char comma = 0;
    std::getline(std::getline(fields, call, ','), text, ',') >> skip >> comma >> effect;
  }

  std::string call;
  std::string text;
  int skip = 0;
  std::string effect;
  std::atomic<int> seen = 0;
};

/// Whether the call is to fail. Sets errno if so.
bool strikes(std::string_view call, int file, const char* name = "") {
  static Fault& fault = *new Fault;  // outlives the calls that are made at exit
  if (fault.call == "network" && (call == "open" || call == "read")) usleep(1000);
  if (call != fault.call) return false;
  std::error_code error;
  const std::string path =
      file < 0 ? fs::path(name) : fs::read_symlink("/proc/self/fd/" + std::to_string(file), error);
  if (path.find(fault.text) == std::string::npos) return false;
  const int turn = fault.seen++;
  const auto number = static_cast<int>(std::strtol(fault.effect.c_str(), nullptr, 10));
  if (turn == fault.skip) {
    if (number < 0) kill(getpid(), -number);
    if (fault.effect == "shrink") fs::resize_file(path, fs::file_size(path) / 2);
    if (fault.effect == "grow") fs::resize_file(path, fs::file_size(path) + 1000);
    if (fault.effect == "vanish") fs::remove(path);
  }
  if (fault.effect == "stall") usleep(10'000);
  if (turn < fault.skip || number <= 0) return false;
  errno = number;
  return true;
}

template <class Function>
Function* real(Function* /*ours*/, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved
#pragma GCC visibility push(default)
extern "C" {

int openat(int folder, const char* path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = (flags & (O_CREAT | O_TMPFILE)) != 0 ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return strikes("open", -1, path) ? -1 : real(openat, "openat")(folder, path, flags, mode);
}

ssize_t write(int file, const void* data, size_t size) {
  return strikes("write", file) ? -1 : real(write, "write")(file, data, size);
}

ssize_t pread(int file, void* data, size_t size, off_t offset) {
  return strikes("read", file) ? -1 : real(pread, "pread")(file, data, size, offset);
}

ssize_t pwrite(int file, const void* data, size_t size, off_t offset) {
  return strikes("write", file) ? -1 : real(pwrite, "pwrite")(file, data, size, offset);
}

// SQLite's.
ssize_t pwrite64(int file, const void* data, size_t size, off64_t offset) {
  return strikes("pwrite", file) ? -1 : real(pwrite64, "pwrite64")(file, data, size, offset);
}

int close(int file) {
  const bool fails = strikes("close", file);
  const int error = errno;
  const int result = real(close, "close")(file);
  if (fails) errno = error;
  return fails ? -1 : result;
}

int flock(int file, int kind) noexcept {
  return strikes("lock", file) ? -1 : real(&::flock, "flock")(file, kind);
}

int fsync(int file) { return strikes("sync", file) ? -1 : real(fsync, "fsync")(file); }

int syncfs(int file) noexcept { return strikes("sync", file) ? -1 : real(syncfs, "syncfs")(file); }

int rename(const char* from, const char* to) noexcept {
  return strikes("rename", -1, to) ? -1 : real(rename, "rename")(from, to);
}

int renameat2(int from_folder, const char* from, int to_folder, const char* to,
              unsigned flags) noexcept {
  if (flags == RENAME_EXCHANGE && strikes("exchange", -1, to)) return -1;
  return strikes("rename", -1, to)
             ? -1
             : real(renameat2, "renameat2")(from_folder, from, to_folder, to, flags);
}
}
#pragma GCC visibility pop
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
