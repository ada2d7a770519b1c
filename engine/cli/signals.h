// Turns SIGINT, SIGTERM and SIGHUP into a request to stop. One that comes later kills at once.
#pragma once

#include <atomic>

namespace talus {

const std::atomic<bool>& catch_signals();

/// 0 if none came.
int caught_signal();

}  // namespace talus
