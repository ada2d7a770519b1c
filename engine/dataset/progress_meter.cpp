#include "dataset/progress_meter.h"

#include <condition_variable>

#include "dataset/vrt_sources.h"

namespace talus {

ProgressMeter::ProgressMeter(const Inputs& inputs, Show show)
    : thread_([this, &inputs, show = std::move(show)](const std::stop_token& stop) {
        watch(stop, inputs, show);
      }) {}

void ProgressMeter::watch(const std::stop_token& stop, const Inputs& inputs,
                          const Show& show) const {
  using Clock = std::chrono::steady_clock;
  constexpr std::chrono::milliseconds kInterval{150};
  const auto began = Clock::now();
  auto shown = began;
  std::optional<Amount> total;
  const auto update = [&] {
    shown = Clock::now();
    show({{files_, bytes_}, total, std::chrono::duration<double>(shown - began).count()});
  };
  const auto pause = [&] {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any().wait_for(lock, stop, kInterval, [] { return false; });
    return !stop.stop_requested();
  };

  if (!pause()) return;  // a short run is neither counted nor shown
  // To count what is remote or indexed would take as long as to read it.
  const auto is_far = [&](const std::string& path) {
    return !inputs.context->store_of(path).is_local() || vrt::is_index(path);
  };
  if (std::ranges::any_of(inputs.paths, is_far)) {
    while (pause()) update();
    return;
  }
  Amount counted;
  for_each_address(inputs.walk(), [&](const Address& address) {
    ++counted.files;
    if (!address.obstacle) counted.bytes += stamp_of(address.path).value_or(FileStamp{}).size;
    if (Clock::now() - shown > kInterval) update();
    return !stop.stop_requested();
  });
  total = counted;
  while (pause()) update();
}

}  // namespace talus
