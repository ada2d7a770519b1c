#include "integrity/parity_maker.h"

#include "core/byte_reader.h"

namespace talus {

void ParityMaker::Capture::add(Bytes bytes) {
  if (writer_ && status_) status_ = writer_->add(bytes);
  if (!writer_ && taken_ + bytes.size() <= bytes_.size())
    copy_bytes(bytes, bytes_.bytes().subspan(taken_, bytes.size()));
  taken_ += bytes.size();
}

void ParityMaker::note(Status status) {
  if (!status && !has_failed_.exchange(true)) status_ = std::move(status);
}

std::unique_ptr<ParityMaker::Capture> ParityMaker::capture(std::uint64_t size, bool shares) {
  if (has_failed_ || size == 0) return nullptr;
  auto capture = std::make_unique<Capture>();
  if (size < parity::kFullGroup || (shares && size <= kFullPool)) {
    capture->bytes_.reset(size);
    return capture;
  }
  note([&]() -> Status {
    capture->layout_ = parity::Layout::for_data(size, rate_);
    capture->file_ = TRY(folder_.create());
    capture->writer_ = TRY(parity::Writer::open(capture->layout_, capture->file_->sink()));
    return {};
  }());
  return capture->writer_ ? std::move(capture) : nullptr;
}

void ParityMaker::keep(Capture& capture, const parity::Member& member) {
  if (has_failed_ || capture.taken_ != member.size) return;
  if (capture.writer_) {
    return note(Status(capture.status_)
                    .and_then([&] {
                      return capture.writer_->finish({&member, 1});
                    })
                    .and_then([&] {
                      return folder_.commit(*capture.file_, capture.layout_, {&member, 1});
                    }));
  }
  const Bytes bytes = capture.bytes_.bytes();
  if (bytes.size() != member.size) return;
  std::unique_lock lock(mutex_);
  pool_.data.reserve(std::max(kFullPool + parity::kFullGroup, pool_.data.size() + bytes.size()));
  pool_.data.insert(pool_.data.end(), bytes.begin(), bytes.end());
  pool_.members.push_back(member);
  if (pool_weight() < kFullPool) return;
  Pool full = take_front();
  lock.unlock();
  note(write(full));
  lock.lock();
  spare_.push_back(std::move(full.data));
}

/// Leaves a full group's worth if it can, so that the last file of a sweep is not a costly small
/// one.
ParityMaker::Pool ParityMaker::take_front() {
  std::uint64_t bytes = 0;
  std::size_t count = 0;
  while (weight_of(bytes, count) < parity::kFullGroup)
    bytes += pool_.members[pool_.members.size() - ++count].size;
  if (pool_weight() - weight_of(bytes, count) < parity::kFullGroup) bytes = count = 0;
  Pool front = std::exchange(pool_, {});
  if (!spare_.empty()) {
    pool_.data = std::move(spare_.back());
    spare_.pop_back();
  }
  pool_.members.assign(front.members.end() - static_cast<std::ptrdiff_t>(count),
                       front.members.end());
  pool_.data.assign(front.data.end() - static_cast<std::ptrdiff_t>(bytes), front.data.end());
  front.members.resize(front.members.size() - count);
  front.data.erase(front.data.end() - static_cast<std::ptrdiff_t>(bytes), front.data.end());
  return front;
}

Status ParityMaker::write(const Pool& pool) {
  const auto layout = parity::Layout::for_data(pool.data.size(), rate_);
  const auto file = TRY(folder_.create());
  const auto writer = TRY(parity::Writer::open(layout, file->sink()));
  TRY(writer->add(pool.data));
  TRY(writer->finish(pool.members));
  return folder_.commit(*file, layout, pool.members);
}

void ParityMaker::drop_pooled(const std::function<bool(std::uint64_t)>& is_unwanted) {
  const Pool all = std::exchange(pool_, {});
  ByteReader data(all.data);
  for (const parity::Member& member : all.members) {
    const Bytes bytes = data.bytes(member.size);
    if (is_unwanted(member.key)) continue;
    pool_.members.push_back(member);
    pool_.data.insert(pool_.data.end(), bytes.begin(), bytes.end());
  }
}

void ParityMaker::flush() {
  if (!has_failed_ && !pool_.members.empty()) note(write(std::exchange(pool_, {})));
}

}  // namespace talus
