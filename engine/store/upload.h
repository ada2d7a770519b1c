// Writing one object. It appears whole or not at all, with a checksum that the bucket verifies.
#pragma once

#include "store/bucket_store.h"

namespace talus {

/// A failure stops the run, unless the object's own name or size is to blame.
class Upload {
 public:
  static constexpr std::uint64_t kMostInOnePart = 16 * kMiB;

  struct Outcome {
    bool is_placed = false;  ///< or else another object has the name, and this is its stamp
    FileStamp stamp;
  };

  Upload(BucketStore& store, const std::string& path, Heeding heeding)
      : store_(store),
        path_(path),
        heeding_(heeding),
        mark_(fmt::format("{}-{}", store.mark_, store.uploads_++)) {}

  Result<Outcome> put(Fd file, Draft::Existing existing);
  Status remove();
  /// Ends all unfinished uploads to this path, as far as the keys allow it.
  void abort_all();

 private:
  using Answer = Result<std::shared_ptr<const Reply>>;

  Answer ask(Request request, const Parameters& query, Heeding heeding);
  [[nodiscard]] Failure cannot_write(Error error) const;
  [[nodiscard]] Failure refused(const Reply& reply) const;
  [[nodiscard]] Parameters description() const;
  Result<Request> request_with(ByteRange part);
  Result<Outcome> put_whole();
  Result<Outcome> put_in_parts();
  Result<std::string> send_parts(const std::string& id);
  Result<Outcome> place(Request request, const Parameters& query);
  Result<std::optional<Outcome>> what_is_there();
  void abort(const std::string& id);

  BucketStore& store_;
  const std::string& path_;
  Heeding heeding_;
  std::string mark_;  // by which it knows its object, should the reply be lost
  std::shared_ptr<const Fd> file_;
  std::uint64_t size_ = 0;
  bool keeps_ = false;
  std::uint32_t crc_ = 0;  // of the parts so far
};

}  // namespace talus
