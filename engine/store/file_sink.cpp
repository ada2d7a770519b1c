#include "store/file_sink.h"

#include "store/posix.h"

namespace talus {
namespace {

// Some AMD processors copy many times more slowly to a place that is just past the source's within
// a page, as samples behind a short header would be. So the room starts half a page into its
// buffer.
constexpr std::size_t kSkew = 2 * kKiB;
constexpr std::size_t kRoom = 128 * kKiB - kSkew;

}  // namespace

Status FileSink::write_out(Bytes bytes) {
  if (cancellation_ != nullptr) TRY(cancellation_->check());
  if (!write_all(file_, bytes)) {
    lost_its_reader_ |= errno == EPIPE;
    return system_failure("write", name_);
  }
  flushed_ += bytes.size();
  return {};
}

Status FileSink::flush() { return write_out(std::exchange(pending_, {})); }

Status FileSink::append(Bytes bytes) {
  if (pending_.size() + bytes.size() > kRoom) TRY(flush());
  if (bytes.size() > kRoom) return write_out(bytes);
  if (room_.size() == 0) room_.reset(kSkew + kRoom);
  pending_ = room_.bytes().subspan(kSkew, pending_.size() + bytes.size());
  copy_bytes(bytes, pending_.last(bytes.size()));
  return {};
}

Status FileSink::overwrite(std::uint64_t offset, Bytes bytes) {
  if (offset >= flushed_ && offset + bytes.size() <= size()) {
    copy_bytes(bytes, pending_.subspan(offset - flushed_));
    return {};
  }
  TRY(flush());
  if (!write_all(file_, bytes, offset)) return system_failure("write", name_);
  return {};
}

}  // namespace talus
