#include "store/program.h"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>

#include "core/text.h"
#include "store/posix.h"

namespace talus {
namespace {

Result<pid_t> spawn(std::vector<std::string>& words, const Fd& output) {
  std::vector<char*> arguments(words.size() + 1);
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output.get(), STDOUT_FILENO);
  // The signals that end a run are blocked in its threads, and must still end the program.
  posix_spawnattr_t attributes;
  sigset_t none;
  sigemptyset(&none);
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &none);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  pid_t process = 0;
  const int error =
      posix_spawnp(&process, arguments[0], &actions, &attributes, arguments.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0)
    return bad_usage("cannot run {}: {}", printable(words[0]),
                     std::generic_category().message(error));
  return process;
}

Result<std::string> read_to_end(const Fd& pipe) {
  constexpr int kPatienceInMilliseconds = 120'000;
  std::array<char, 4 * kKiB> room{};
  for (std::string text; text.size() < kMiB;) {
    pollfd wanted{pipe.get(), POLLIN, 0};
    const int ready = poll(&wanted, 1, kPatienceInMilliseconds);
    if (ready == 0) return fail(Code::io_error, "it gave no answer in two minutes");
    const ssize_t count = ready < 0 ? -1 : read(pipe.get(), room.data(), room.size());
    if (count == 0) return text;
    if (count < 0 && errno != EINTR) return system_failure("read its answer");
    text.append(room.data(), std::max<ssize_t>(count, 0));
  }
  return fail(Code::limit_exceeded, "its answer does not end");
}

}  // namespace

std::vector<std::string> shell_words_of(std::string_view text) {
  std::vector<std::string> words;
  bool is_in_word = false;
  char quote = 0;
  for (; !text.empty(); text.remove_prefix(1)) {
    const char c = text[0];
    const bool is_gap = quote == 0 && (c == ' ' || c == '\t');
    if (!std::exchange(is_in_word, !is_gap) && !is_gap) words.emplace_back();
    if (c == '\\' && text.size() > 1 &&
        (quote == 0 || (quote == '"' && (text[1] == '"' || text[1] == '\\')))) {
      text.remove_prefix(1);
      words.back() += text[0];
    } else if (quote == 0 ? c == '"' || c == '\'' : c == quote) {
      quote = quote == 0 ? c : '\0';
    } else if (!is_gap) {
      words.back() += c;
    }
  }
  return words;
}

Result<std::string> output_of_program(std::vector<std::string> words) {
  if (words.empty()) return bad_usage("it names no program");
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return system_failure("make a pipe");
  const Fd pipe(ends[0]);
  const pid_t process = TRY(spawn(words, Fd(ends[1])));
  Result<std::string> text = read_to_end(pipe);
  if (!text) kill(process, SIGKILL);
  int status = 0;
  while (waitpid(process, &status, 0) < 0 && errno == EINTR) continue;
  if (!text || status == 0) return text;
  return WIFEXITED(status) ? fail(Code::io_error, "it exited with {}", WEXITSTATUS(status))
                           : fail(Code::io_error, "it was killed");
}

Result<std::string> fault_in_child(const Context& context, const std::function<void()>& work,
                                   MutableBytes results) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) return system_failure("make a pipe");
  const Fd pipe(ends[0]);
  Fd childs_end(ends[1]);
  const pid_t process = fork();
  if (process < 0) return system_failure("start a process");
  if (process == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_DUMPABLE, 0);
    dup2(STDERR_FILENO, STDOUT_FILENO);  // which may be a report
    work();
    _exit(write_all(childs_end.get(), results) ? 0 : 1);
  }
  childs_end = Fd();
  for (pollfd waiting{pipe.get(), POLLIN, 0}; !results.empty() && context.check();) {
    if (poll(&waiting, 1, 100) <= 0) continue;
    const ssize_t count = read(pipe.get(), results.data(), results.size());
    if (count <= 0) break;
    results = results.subspan(count);
  }
  kill(process, SIGKILL);
  while (waitpid(process, nullptr, 0) < 0 && errno == EINTR) continue;
  TRY(context.check());
  return results.empty() ? "" : "has crashed";
}

}  // namespace talus
