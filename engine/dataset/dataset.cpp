#include "dataset/dataset.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/hash.h"
#include "core/text.h"
#include "dataset/packed_file.h"
#include "dataset/vrt_sources.h"
#include "formats/archives/container.h"
#include "formats/checks/checks.h"
#include "formats/foreign.h"
#include "formats/georeferencing/sidecar_files.h"
#include "formats/registry.h"
#include "formats/vrt/part.h"
#include "raster/colours.h"
#include "raster/masks.h"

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
  const bool is_encoded = &file == file.on_disk() && file.on_disk()->is_encoded_in_gzip();
  return by_name || may_be_misnamed || is_encoded ? by_content : std::nullopt;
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

Action on_rasters(std::function<Status(const OpenDataset&)> perform, PyramidCatalogue* pyramids) {
  const auto admit = [](const Format& format) -> Status {
    if (format.holds_rasters) return {};
    return inapplicable(Code::not_representable, "{} holds no terrain", format.name);
  };
  return {.perform = std::move(perform), .admit = admit, .has_effects = true, .pyramids = pyramids};
}

Result<ViewChain> OpenDataset::samples() const {
  Raster* raster = TRY(document.raster());
  if (raster == nullptr) return inapplicable(Code::not_representable, "the file holds no raster");
  ViewChain views(*raster);
  mark_masked_samples(views);
  return views;
}

Result<ViewChain> OpenDataset::heights(std::optional<std::uint32_t> band,
                                       std::uint32_t level) const {
  const Address& address = file.address();
  Raster* raster = level == 0 ? TRY(document.raster()) : document.overviews().at(level - 1);
  if (raster == nullptr) return inapplicable(Code::not_representable, "the file holds no terrain");
  if (address.part) {
    const RasterInfo& whole = TRY(document.raster())->info();
    ViewChain views(*raster);
    TRY(vrt::show_as_part(views, *address.part, {whole.width, whole.height}, record.findings));
    return views;
  }
  const RasterInfo& info = raster->info();

  if (info.is_picture && !band && info.value_bands() > 1) return picture_for_heights(info);
  if (band && *band > info.value_bands()) return no_such_band(*band, info.value_bands());
  ViewChain views(*raster);
  if (info.mask != Mask::none) views.add<MarkedView>();
  if (band && views.info().bands > 1) views.add<BandView>(*band - 1);
  return views;
}

namespace {

Result<const Format*> admitted_format(const File& file, const Input& input, const Action& action,
                                      Record& record) {
  if (&file != file.on_disk() && file.on_disk() != nullptr && packing_by_name(file.name())) {
    record.may_hold_terrain = true;
    return inapplicable(Code::unknown_format, "an archive inside an archive");
  }
  const Format* format = detect_format(input);

  if (format == nullptr ||
      (format->import_only && !action.admit && !(format->is_foreign && file.address().named))) {
    const auto foreign = describe_foreign(input.source, input.name);
    if (!foreign && is_sidecar_name(input.name))
      return inapplicable(Code::unknown_format, "a sidecar, which is read only with its raster");
    record.may_hold_terrain = foreign && !vrt::is_index(input.name);
    const bool may_be_points = input.is_named && input.source.size() > 0 &&
                               std::ranges::any_of(std::array{".csv", ".txt", ".xyz"},
                                                   std::bind_front(ends_with_any_case, input.name));
    return inapplicable(
        Code::unknown_format, "{}",
        foreign.value_or(may_be_points ? "not a known format; a grid of points has at most one "
                                         "line of names, and then x, y and z as plain numbers"
                         : input.source.size() == 0 ? "not a known format: the file is empty"
                                                    : "not a known format"));
  }
  record.format = format->name;
  record.may_hold_terrain = format->is_foreign;
  if (action.admit) TRY(action.admit(*format));
  return format;
}

}  // namespace

struct OpenDocument {
  OpenDocument(File& file, const ReadOptions& given, std::optional<PngEncoding> stated,
               Allowance& memory, Findings& findings)
      : decoding(stated ? std::optional(with_stated_encoding(given, stated)) : std::nullopt),
        input{.source = file.bytes(),
              .name = file.name(),
              .options = decoding ? *decoding : given,
              .memory = memory,
              .findings = findings,
              .sidecars = file.sidecars(),
              .path = file.address().path,
              .is_on_disk = &file == file.on_disk() && !file.bytes().is_distant(),
              .context =
                  file.on_disk() != nullptr ? file.on_disk()->context() : Context::detached()} {}

  std::optional<ReadOptions> decoding;
  Input input;
  Result<const Format*> format;
  Result<PyramidFacts> pyramid;
  std::unique_ptr<Document> document;
};

namespace {

std::shared_ptr<OpenDocument> identify(File& file, const ReadOptions& options, const Action& action,
                                       Allowance& memory, Record& record) {
  const Address& address = file.address();
  Result<PyramidFacts> pyramid =
      action.pyramids != nullptr ? action.pyramids->facts_for(address) : PyramidFacts{};
  auto opened = std::make_shared<OpenDocument>(
      file, options, pyramid ? pyramid->encoding : std::nullopt, memory, record.findings);
  if (pyramid) opened->input.tile_scheme = pyramid->scheme;
  opened->pyramid = is_in_tile_store(address) ? address.container->facts() : std::move(pyramid);
  opened->input.wants_header_only = action.wants_header_only;
  opened->input.is_named = address.named && !action.ignores_naming;
  opened->format = admitted_format(file, opened->input, action, record);
  return opened;
}

/// For a file that is skipped. Unless its check finds or vouches for something, it stays so.
Status check_asset(File& file, const Input& input, Record& record, Status skipped) {
  const bool is_asset = input.options.format.empty() && !packing_by_name(file.name());
  const checks::Check* check = is_asset ? checks::check_for(input) : nullptr;
  Status loaded = check != nullptr ? file.load(input.memory, record.findings) : Status();
  // A member that does not fit the memory still has its archive's checksum.
  if (!loaded &&
      (loaded.error().code != Code::limit_exceeded || loaded.error().reaction != Reaction::fail))
    return loaded;
  if (check == nullptr || !loaded) return file.pass_over().and_then([&] { return skipped; });
  const std::size_t earlier = record.findings.size();
  const Result<bool> is_vouched_for = checks::run_check(*check, input);
  if (is_vouched_for == false && record.findings.size() == earlier) return skipped;
  record.format = check->name;
  return is_vouched_for.map([](bool) {});
}

Result<OpenDataset> read_header(File& file, const ReadOptions& options,
                                std::shared_ptr<OpenDocument> opened, Record& record) {
  opened->document.reset();  // that of an earlier attempt
  const Format& format = *TRY(opened->format);
  auto document = open_document(format, opened->input);
  if (const DiskFile* holder = file.on_disk();
      holder != nullptr && !file.address().is_member() && !holder->refused_sidecars().empty()) {
    record.findings.warn(
        fail(Code::io_error, "the server refuses {}, so it is read as if there were no such file",
             printable(fmt::format("{}", fmt::join(holder->refused_sidecars(), ", ")))));
  }
  opened->document = TRY(std::move(document));
  record.dialect = opened->document->dialect();
  if (!opened->pyramid) record.findings.warn(Failure(opened->pyramid.error()));
  const PyramidFacts facts = opened->pyramid.value_or(PyramidFacts{});
  warn_of_other_encoding(options.input_encoding, facts.encoding, record.findings);
  return OpenDataset{file,   format, *opened->document, opened->input.memory,
                     record, facts,  std::move(opened)};
}

}  // namespace

Result<OpenDataset> OpenDataset::open(File& file, const ReadOptions& options, const Action& action,
                                      Allowance& memory, Record& record, bool loads) {
  auto opened = identify(file, options, action, memory, record);
  if (!opened->format) TRY(file.pass_over());
  if (loads && opened->format) TRY(file.load(memory, record.findings));
  return read_header(file, options, std::move(opened), record);
}

Status OpenDataset::warn_of_omissions(const RasterInfo& heights) const {
  TRY(document.export_to({}));
  if (heights.unit.is_known) return {};
  record.findings.warn(fail(Code::not_representable,
                            R"(the unit "{}" is unknown, and counts as metres; use --input-unit)",
                            printable(heights.unit.name)));
  return {};
}

Status OpenDataset::check() const {
  TRY(document.verify());
  if (const DiskFile* holder = file.on_disk(); holder != nullptr && holder->check_stated)
    TRY(holder->check_stated());
  return file.has_changed() ? changed_while_read() : Status();
}

Status OpenDataset::check_what_was_read(const Raster& heights) const {
  if (!heights.is_checked_by_blocks()) return check();
  return file.has_changed() ? changed_while_read() : Status();
}

std::uint64_t OpenDataset::fingerprint() const {
  const Address& address = file.address();
  const TileId by_path = parse_xyz_path(without_extension(address.path)).value_or(kUnknownTile);
  return hash_of_all(file.on_disk()->fingerprint(), file.name(), address.member,
                     by_path.id + static_cast<std::uint64_t>(pyramid.scheme), pyramid.encoding,
                     address.part ? address.part->fingerprint() : 0);
}

// Whether the file has changed is asked once, for it and all its members.
Action verification() {
  return {.perform = [](const OpenDataset& dataset) { return dataset.document.verify(); },
          .checks_assets = true};
}

Status examine(File& file, const ReadOptions& options, const Action& action, Allowance& memory,
               Record& record) {
  record = {.path = std::move(record.path), .bytes = record.bytes};  // it may be a second attempt
  return within_system_memory([&]() -> Status {
    const auto opened = identify(file, options, action, memory, record);
    if (!opened->format) {
      Status refused = Failure(opened->format.error());
      if (action.checks_assets) return check_asset(file, opened->input, record, std::move(refused));
      return file.pass_over().and_then([&] { return refused; });
    }
    const auto act = [&]() -> Status {
      return action.perform(TRY(read_header(file, options, opened, record)));
    };
    if (action.wants_header_only && &file != file.on_disk()) {
      if (file.reads_in_place()) return act();
      if (memory.lend(act)) return {};
    }
    record.findings.clear();
    TRY(file.load(memory, record.findings));
    if (!action.checks_assets) return act();
    const Format& format = **opened->format;
    if (!format.is_foreign) checks::warn_if_misnamed(opened->input, format.name);
    Status status = act();
    // GDAL has no raster to check in a GeoPackage of roads.
    if (status || !format.is_foreign || status.error().reaction != Reaction::skip) return status;
    return check_asset(file, opened->input, record, std::move(status));
  });
}

Failure changed_while_read() {
  return fail(Code::file_changed, "the file was written to while it was read; try again");
}

}  // namespace talus
