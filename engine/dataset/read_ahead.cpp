#include "dataset/read_ahead.h"

#include "formats/registry.h"

#include <stop_token>

#include "formats/format.h"

namespace talus {
namespace {

constexpr std::size_t kMostInLane = 64;
constexpr int kFilesForHelpers = 4096;
constexpr std::chrono::microseconds kLongWait(300);

}  // namespace

ReadAhead::Opened ReadAhead::next(const std::shared_ptr<const Batch>& batch,
                                  std::span<const Address> rest, Lane& lane) {
  while (lane.pending.size() < std::min(rest.size(), kMostInLane) &&
         start(batch, rest[lane.pending.size()], lane)) {
  }
  const auto began = Clock::now();
  if (lane.pending.empty()) {
    auto file = std::make_unique<DiskFile>(rest[0], context_, batch->folder.get());
    // A cached file takes a few microseconds, and a nanosecond for each two bytes at the worst.
    lane.is_cold =
        Clock::now() - began > std::chrono::nanoseconds(30'000 + file->bytes().head().size() / 2);
    return file;
  }
  Pending pending = std::move(lane.pending.front());
  lane.pending.pop_front();
  ++room_;
  if (!pending.asked_for) return pending.from_helper.get();
  Opened file = std::move(pending.asked_for);
  file->finish_opening();
  const auto ask_for_more = [this](DiskFile& distant) {
    distant.finish_opening();
    if (context_.pacing().reads_whole && distant.opened() &&
        format_for_output(distant.name()) != nullptr)
      distant.source().ask_for_all();
  };
  if (file->bytes().is_distant()) {
    ask_for_more(*file);
    // Their starts come at about the same time.
    for (const Pending& later : lane.pending) {
      if (later.asked_for) ask_for_more(*later.asked_for);
    }
  }
  note_wait(began);
  return file;
}

bool ReadAhead::start(const std::shared_ptr<const Batch>& batch, const Address& address,
                      Lane& lane) {
  // A request to a server waits on no thread.
  const bool is_on_server = !batch->folder && !context_.store_of(address.path).is_local();
  const bool is_distant = !is_on_server && files_for_helpers_.load(std::memory_order_relaxed) > 0;
  if (!lane.is_cold && !is_distant && !is_on_server) return false;
  if (--room_ < 0) {
    ++room_;
    return false;
  }
  if (is_distant) {
    --files_for_helpers_;
    const auto opening = std::make_shared<std::packaged_task<Opened()>>([this, &address, batch] {
      return std::make_unique<DiskFile>(address, context_, batch->folder.get());
    });
    lane.pending.emplace_back().from_helper = opening->get_future();
    helpers_.start([opening] { (*opening)(); });
    return true;
  }
  const auto began = Clock::now();
  lane.pending.emplace_back().asked_for =
      std::make_unique<DiskFile>(address, context_, batch->folder.get(), DiskFile::Reading::later);
  note_wait(began);
  return true;
}

/// Even a local disk has a long wait now and then, so it takes several that outweigh the short
/// ones.
void ReadAhead::note_wait(Clock::time_point since) {
  constexpr int kWeightOfLong = 2;
  constexpr int kEnough = 8;
  if (Clock::now() - since < kLongWait) {
    if (long_waits_ > 0) --long_waits_;
  } else if ((long_waits_ += kWeightOfLong) >= kEnough) {
    long_waits_ = 0;
    files_for_helpers_ = kFilesForHelpers;
  }
}

}  // namespace talus
