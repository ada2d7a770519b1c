#include "dataset/unpack.h"

#include "dataset/packed_file.h"
#include "formats/registry.h"

namespace talus {

/// A .docx or a .jar is a zip file too, but what is in it is not the store's business.
std::optional<Packing> packing_of(const File& file) {
  const std::string_view name = file.name();
  if (name.starts_with("._")) return std::nullopt;
  const auto by_name = packing_by_name(name);
  const auto by_content = packing_by_content(file.bytes());
  // An empty tar file, or a very old one, has no signature to find inside the gzip stream.
  if (!by_content || (by_content == Packing::gzip && by_name == Packing::tar_gzip)) return by_name;
  const bool may_be_misnamed =
      promised_format(name) != nullptr || name.find('.') == std::string_view::npos;
  return by_name || may_be_misnamed ? by_content : std::nullopt;
}

ReopenedFile::ReopenedFile(const Address& address, const Context& context)
    : holder_(address.is_member() ? address_of_archive(address) : address),
      disk_(holder_, context) {}

Result<std::unique_ptr<ReopenedFile>> ReopenedFile::open(const Address& address,
                                                         const Context& context) {
  auto self = std::make_unique<ReopenedFile>(address, context);
  TRY(self->disk_.opened());
  if (address.is_member()) {
    self->packed_ = TRY(PackedFile::member(address, self->disk_));
  } else if (packing_of(self->disk_) == Packing::gzip) {
    self->packed_ = TRY(PackedFile::inside_gzip(self->disk_));
  }
  return self;
}

}  // namespace talus
