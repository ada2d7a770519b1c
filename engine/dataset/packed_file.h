// A file that must be expanded into memory: a member of an archive, or the content of a gzip file.
#pragma once

#include "dataset/disk_file.h"
#include "formats/archives/container.h"

namespace talus {

class PackedFile final : public File, private Sidecars {
 public:
  // Both read the head. What they are given must outlive the result.
  static Result<std::unique_ptr<File>> inside_gzip(DiskFile& gzip);
  static Result<std::unique_ptr<File>> member(const Address& address, DiskFile& archive);

  PackedFile(const Address& address, DiskFile& holder, Member member)
      : File(address), holder_(holder), member_(std::move(member)) {}

  [[nodiscard]] std::string_view name() const override;
  [[nodiscard]] const Source& bytes() const override { return bytes_; }
  Sidecars* sidecars() override { return address().is_member() ? this : holder_.sidecars(); }
  [[nodiscard]] const DiskFile* on_disk() const override { return &holder_; }
  [[nodiscard]] bool has_changed() const override { return holder_.has_changed(); }
  Status load(Allowance& memory, Findings& findings) override;
  Status pass_over() override;
  bool reads_in_place() override;

 private:
  class Expanded final : public Source {
   public:
    Expanded() : Source({}) {}
    using Source::set_contents;
    void lie_within(const Source& archive, std::uint64_t offset) {
      archive_ = &archive;
      offset_ = offset;
    }
    [[nodiscard]] bool is_distant() const override { return archive_ != nullptr; }
    void expect(std::span<const ByteRange> ranges) const override;

   private:
    Status fetch(std::uint64_t offset, MutableBytes out) const override;

    const Source* archive_ = nullptr;
    std::uint64_t offset_ = 0;
  };

  static Result<std::unique_ptr<File>> start(const Address& address, DiskFile& holder,
                                             Member member);
  [[nodiscard]] Result<std::unique_ptr<MemberStream>> open_stream() const;
  Status read_head();
  Status read_whole(Allowance& memory);

  [[nodiscard]] std::optional<std::size_t> member_beside(std::string_view stem,
                                                         std::string_view extension) const;
  [[nodiscard]] bool has(std::string_view stem, std::string_view extension) const override {
    return member_beside(stem, extension).has_value();
  }
  Result<std::optional<Sidecar>> open(std::string_view stem, std::string_view extension,
                                      Allowance& memory) override;

  DiskFile& holder_;
  Member member_;
  std::unique_ptr<MemberStream> stream_;
  Buffer room_;
  Expanded bytes_;
  bool is_whole_ = false;
};

/// The address of an archive's `index`th member.
Address address_of_member(const Address& archive, std::shared_ptr<const Container> container,
                          std::size_t index);
Address address_of_archive(const Address& member);

}  // namespace talus
