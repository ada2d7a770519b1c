#include "store/path_list.h"

#include <fcntl.h>
#include <unistd.h>

#include "core/text.h"

namespace talus {
namespace {

constexpr std::size_t kPieceSize = 64 * kKiB;

/// Appends a piece of the file to `text`. False at its end.
Result<bool> read_piece(int file, std::string& text, const Context& context) {
  std::string piece(kPieceSize, '\0');
  while (true) {
    TRY(context.check_in_time());
    const ssize_t count = ::read(file, piece.data(), piece.size());
    if (count < 0 && errno == EINTR) continue;
    if (count < 0) return system_failure("read the list of files");
    text.append(piece, 0, count);
    return count > 0;
  }
}

}  // namespace

Result<PathList> PathList::read(const std::string& path, char separator, Context& context) {
  const Fd in(path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!in) return system_failure("open", path);
  PathList list;
  list.context_ = &context;
  list.copy_ = std::make_shared<const Fd>(nameless_file());
  list.separator_ = separator;
  std::string text;
  bool more = TRY(read_piece(in.get(), text, context));
  if (separator == '\n') {
    // Windows saves lists as UTF-16, or with a byte-order mark.
    const bool is_utf16 = text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF");
    while (is_utf16 && more) more = TRY(read_piece(in.get(), text, context));
    if (is_utf16 || text.starts_with("\xEF\xBB\xBF")) text = decode_text_file(text);
    if (text.find('\0') != std::string::npos) {
      return bad_usage("the list of files holds NUL bytes; use -0");
    }
    // Spreadsheets on a Mac still end lines so.
    if (text.find('\n') == std::string::npos && text.find('\r') != std::string::npos)
      list.separator_ = '\r';
  }
  while (true) {
    if (!write_all(list.copy_->get(), as_bytes(text))) {
      return system_failure("keep the list of files");
    }
    text.clear();
    if (!more) return list;
    more = TRY(read_piece(in.get(), text, context));
  }
}

PathList::NextPath PathList::paths() const {
  return [*this, pending = std::string(), taken = std::size_t{0},
          offset = off_t{0}]() mutable -> std::optional<std::string> {
    while (true) {
      auto end = pending.find(separator_, taken);
      if (end == std::string::npos && pending.size() - taken < kPieceSize) {
        std::string piece(kPieceSize, '\0');
        const ssize_t count = pread(copy_->get(), piece.data(), piece.size(), offset);
        if (count < 0) {
          context_->stop(system_failure("read the list of files back from TMPDIR").value());
          return std::nullopt;
        }
        offset += count;
        pending = pending.substr(std::exchange(taken, 0)).append(piece, 0, count);
        if (count > 0) continue;
        if (pending.empty()) return std::nullopt;
      }
      end = std::min(end, pending.size());
      std::string path = pending.substr(taken, end - taken);
      taken = std::min(end + 1, pending.size());
      if (separator_ == '\n' && path.ends_with('\r')) path.pop_back();
      if (!trim(path).empty()) return path;
    }
  };
}

}  // namespace talus
