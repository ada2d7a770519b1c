// A file that lies as it is on a disk, on a web server or in a bucket.
#pragma once

#include <set>
#include "dataset/file.h"
#include "dataset/neighbours.h"
#include "store/store.h"

namespace talus {

class DiskFile final : public File, private Sidecars {
 public:
  /// `later` only asks the kernel to fetch the bytes, and leaves the rest to `finish_opening`.
  enum class Reading : std::uint8_t { now, later };

  /// `folder`, if it is given, is the open folder that holds the file, which saves a lookup.
  DiskFile(const Address& address, const Context& context, const Fd* folder = nullptr,
           Reading reading = Reading::now);
  void finish_opening();

  /// Why the file has no bytes, if it has none.
  [[nodiscard]] const Status& opened() const { return opened_; }
  void set_opened(Status opened) { opened_ = std::move(opened); }

  StoredFile& source() { return *source_; }
  /// Whether a server keeps it in gzip, whatever its name says.
  [[nodiscard]] bool is_encoded_in_gzip() const {
    return source_->encoding().ends_with("gzip") &&
           as_text(source_->head()).starts_with("\x1f\x8b");
  }
  [[nodiscard]] const FileStamp& stamp() const { return source_->stamp(); }
  /// Changes whenever the file does, or a sidecar that has been opened.
  [[nodiscard]] std::uint64_t fingerprint() const;
  [[nodiscard]] bool has_changed() const override { return source_->has_changed(); }
  [[nodiscard]] const Context& context() const { return context_; }

  /// From now on `bytes` is this view of `source`, which must outlive the reading.
  void read_through(const Source& view) { bytes_ = &view; }
  /// The sidecars that a server would neither give nor call absent.
  [[nodiscard]] const std::vector<std::string>& refused_sidecars() const { return refused_; }

  /// Holds all of the file against the checksums that its store states. Empty if nobody listens.
  std::function<Status()> check_stated;

  [[nodiscard]] std::string_view name() const override;
  [[nodiscard]] const Source& bytes() const override { return *bytes_; }
  Sidecars* sidecars() override { return this; }
  [[nodiscard]] const DiskFile* on_disk() const override { return this; }

 private:
  [[nodiscard]] bool has(std::string_view stem, std::string_view extension) const override {
    return path_beside(stem, extension).has_value();
  }
  Result<std::optional<Sidecar>> open(std::string_view stem, std::string_view extension,
                                      Allowance& memory) override;
  [[nodiscard]] std::optional<std::string> path_beside(std::string_view stem,
                                                       std::string_view extension) const;

  [[nodiscard]] std::optional<std::string> remote_path_beside(std::string_view stem,
                                                              std::string_view extension) const;

  [[nodiscard]] std::optional<std::string> ask_server(std::string_view stem,
                                                      std::string_view extension) const;

  const Context& context_;
  std::unique_ptr<StoredFile> source_;
  const Source* bytes_ = nullptr;
  Status opened_;
  bool has_finished_opening_ = false;
  std::set<std::uint64_t> sidecar_fingerprints_;
  mutable std::map<std::string, std::optional<std::string>> asked_;  // a server, by the name
  mutable std::vector<std::string> refused_;
  mutable std::shared_ptr<Neighbours> own_neighbours_;  // if no walk has told of any
};

}  // namespace talus
