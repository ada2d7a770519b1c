// What needs the stores is in store/store.cpp.

#include "core/context.h"

#include <thread>

#include "core/bytes.h"

namespace talus {

const Context& Context::detached() {
  static const Context context({.memory = 64 * kMiB});
  return context;
}

void Context::stop(const Error& error) {
  const std::lock_guard lock(mutex_);
  if (summary_.error.empty()) summary_.error = error.message;
  has_failed_ = true;
}

/// Time that went unused is not saved up.
Status Context::wait_to_read(std::uint64_t bytes) const {
  if (pacing_.bytes_per_second == 0) return check_in_time();
  const auto length = std::chrono::duration_cast<Clock::duration>(std::chrono::duration<double>(
      static_cast<double>(bytes) / static_cast<double>(pacing_.bytes_per_second)));
  const Clock::time_point earliest = Clock::now() - std::chrono::milliseconds(5);
  Clock::time_point booked = booked_.load();
  while (!booked_.compare_exchange_weak(booked, std::max(booked, earliest) + length)) continue;
  for (const auto turn = std::max(booked, earliest) + length;
       Clock::now() < turn && !is_stopping();)
    std::this_thread::sleep_until(std::min(turn, Clock::now() + std::chrono::milliseconds(50)));
  return check_in_time();
}

void Context::publish(std::span<const Record> records) {
  if (records.empty()) return;
  std::unique_lock lock(mutex_);
  for (const Record& record : records) summary_.add(record);
  const Status added = settings_.report != nullptr ? settings_.report->add(records) : Status();
  lock.unlock();
  if (!added) stop(added.error());
}

void Context::announce(const std::string& note) {
  const std::lock_guard lock(mutex_);
  summary_.notes.push_back(note);
  if (settings_.report != nullptr) settings_.report->announce(note);
}

void Context::show(const Progress& progress) {
  const std::lock_guard lock(mutex_);
  if (settings_.report != nullptr) settings_.report->show(progress);
}

void Context::show_progress(std::uint64_t done, std::uint64_t total, std::string_view unit) {
  if (!shows_progress()) return;
  const auto now = Clock::now();
  std::unique_lock lock(mutex_);
  if (now - shown_ < std::chrono::milliseconds(150)) return;
  shown_ = now;
  lock.unlock();
  show({{done},
        Amount{std::max(done, total)},
        std::chrono::duration<double>(now - began_).count(),
        unit});
}

}  // namespace talus
