#include "store/run_lock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <fstream>

#include "core/path.h"
#include "core/text.h"
#include "store/machine.h"

namespace talus {
namespace {

std::string first_line_of(const std::string& path) {
  std::string line;
  std::getline(std::ifstream(path), line);
  return line;
}

/// Empty if the process has ended. Its state and its start follow its name, which may hold
/// anything.
std::string birth_of(std::string_view pid) {
  constexpr std::size_t kStartField = 19;
  const std::string status = first_line_of(fmt::format("/proc/{}/stat", pid));
  const auto fields = words_of(std::string_view(status).substr(status.rfind(')') + 1));
  if (fields.size() > kStartField) return fields[0] == "Z" ? "" : std::string(fields[kStartField]);
  return {};
}

/// Another user's processes may be hidden in /proc, but they still take up their number.
bool is_hidden(std::string_view pid) {
  return kill(parse_number<pid_t>(pid).value_or(0), 0) != 0 && errno == EPERM;
}

LockTest try_lock(const Fd& file, int kind) {
  if (flock(file.get(), kind | LOCK_NB) == 0) return LockTest::free;
  return errno == EWOULDBLOCK ? LockTest::held : LockTest::unsupported;
}

}  // namespace

const Runner& Runner::self() {
  static const Runner runner = [] {
    std::error_code error;
    return Runner{host_name(), first_line_of("/proc/sys/kernel/random/boot_id"),
                  std::filesystem::read_symlink("/proc/self/ns/pid", error),
                  std::to_string(getpid()), birth_of("self")};
  }();
  return runner;
}

std::string Runner::to_text() const {
  return fmt::format("{}\t{}\t{}\t{}\t{}\t{}\n", host, boot, pid_space, pid, birth, holds_lock);
}

std::optional<Runner> Runner::parse(std::string_view text) {
  const auto words = split(text, '\t');
  if (words.size() != 6) return std::nullopt;
  const auto word = [&](std::size_t index) { return std::string(words[index]); };
  return Runner{word(0), word(1), word(2), word(3), word(4), words[5].starts_with("true")};
}

Life judge_life(const std::optional<Runner>& other, const Runner& self, LockTest lock,
                std::string_view birth_now) {
  if (lock == LockTest::held) return Life::alive;
  const Life by_lock =
      lock == LockTest::free && (!other || other->holds_lock) ? Life::over : Life::unknown;
  if (!other) return by_lock;
  // Locks may not reach from one machine to the next. The same machine has been started again.
  if (other->boot != self.boot) return other->host == self.host ? by_lock : Life::unknown;
  if (other->pid_space != self.pid_space || other->birth.empty()) return by_lock;
  return birth_now == other->birth ? Life::alive : Life::over;
}

std::optional<Life> life_behind(const std::string& lock_path) {
  const Fd file(open(lock_path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  if (!file) return errno == ENOENT ? std::nullopt : std::optional(Life::unknown);
  const LockTest lock = try_lock(file, LOCK_SH);
  std::array<char, 512> text{};
  const ssize_t length = read(file.get(), text.data(), text.size());
  const auto other =
      Runner::parse({text.data(), static_cast<std::size_t>(std::max<ssize_t>(length, 0))});
  if (!other) return judge_life(other, Runner::self(), lock, "");
  const std::string birth = birth_of(other->pid);
  return judge_life(other, Runner::self(), lock,
                    birth.empty() && is_hidden(other->pid) ? other->birth : birth);
}

Result<Fd> take_run_lock(const std::string& path) {
  const std::string_view folder = folder_of(path).empty() ? "." : folder_of(path);
  Fd file(open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, DEFFILEMODE));
  if (!file) return system_failure("write in", folder);
  const LockTest lock = try_lock(file, LOCK_EX);
  Runner self = Runner::self();
  self.holds_lock = lock == LockTest::free;
  if (!write_all(file.get(), as_bytes(self.to_text()), 0)) {
    const Failure failure = system_failure("write in", folder);
    unlink(path.c_str());
    return failure;
  }
  // Another shard may have taken the file for a leftover before it was locked.
  if (lock != LockTest::held && stamp_of(path)) return file;
  unlink(path.c_str());
  return Fd();
}

}  // namespace talus
