// A Sink on a file descriptor, which gathers small writes.
#pragma once

#include "core/buffer.h"
#include "core/cancellation.h"
#include "core/sink.h"

namespace talus {

class FileSink : public Sink {
 public:
  /// Does not own `file`. `name` is for messages. Writing stops once `cancellation` says so.
  FileSink(int file, std::string name, const Cancellation* cancellation = nullptr)
      : file_(file), name_(std::move(name)), cancellation_(cancellation) {}

  [[nodiscard]] std::uint64_t size() const override { return flushed_ + pending_.size(); }
  Status append(Bytes bytes) override;
  Status overwrite(std::uint64_t offset, Bytes bytes) override;
  Status flush();

  /// Whether a write failed because nobody reads the pipe any more.
  [[nodiscard]] bool lost_its_reader() const { return lost_its_reader_; }

 private:
  Status write_out(Bytes bytes);

  int file_;
  std::string name_;
  const Cancellation* cancellation_;
  Buffer room_;
  MutableBytes pending_;
  std::uint64_t flushed_ = 0;
  bool lost_its_reader_ = false;
};

}  // namespace talus
