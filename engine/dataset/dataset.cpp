#include "dataset/dataset.h"

#include "core/text.h"
#include "dataset/disk_file.h"
#include "dataset/packed_file.h"
#include "formats/archives/container.h"
#include "formats/foreign.h"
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

Action on_rasters(std::function<Status(const Reading&)> perform) {
  const auto admit = [](const Format& format) -> Status {
    if (format.holds_rasters) return {};
    return inapplicable(Code::not_representable, "{} holds no terrain", format.name);
  };
  return {std::move(perform), admit, /*has_effects=*/true};
}

Result<ViewChain> heights_of(Document& document, const Address& address,
                             std::optional<std::uint32_t> band, std::uint32_t level) {
  Raster* raster = level == 0 ? TRY(document.raster()) : document.overviews().at(level - 1);
  if (raster == nullptr) return inapplicable(Code::not_representable, "the file holds no terrain");
  if (address.part) {
    const RasterInfo& whole = TRY(document.raster())->info();
    ViewChain views(*raster);
    TRY(vrt::show_as_part(views, *address.part, {whole.width, whole.height}));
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
      (format->import_only && !action.admit && !(format->is_foreign && input.is_named))) {
    const auto foreign = describe_foreign(input.source, input.name);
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

Status open_and_act(File& file, const ReadOptions& options, const Action& action, Allowance& memory,
                    Record& record) {
  const Result<PyramidFacts> pyramid =
      action.pyramids != nullptr ? action.pyramids->facts_for(file.address()) : PyramidFacts{};
  const auto stated = pyramid ? pyramid->encoding : std::nullopt;
  const auto decoding =
      stated ? std::optional(with_stated_encoding(options, stated)) : std::nullopt;
  Input input = input_of(file, decoding ? *decoding : options, memory, record.findings);
  input.wants_header_only = action.wants_header_only;
  input.is_named = input.is_named && !action.ignores_naming;
  const auto format = admitted_format(file, input, action, record);
  if (!format) {
    TRY(file.pass_over());
    return Failure(format.error());
  }
  const auto act = [&]() -> Status {
    const auto document = TRY(open_document(**format, input));
    record.dialect = document->dialect();
    if (!pyramid) record.findings.warn(Failure(pyramid.error()));
    warn_of_other_encoding(
        options.input_encoding,
        file.address().is_member() ? file.address().container->facts().encoding : stated,
        record.findings);
    return action.perform({file, **format, *document, memory, record});
  };
  if (action.wants_header_only && &file != file.on_disk()) {
    if (file.reads_in_place()) return act();
    if (memory.lend(act)) return {};
  }
  record.findings.clear();
  TRY(file.load(memory, record.findings));
  return act();
}

}  // namespace

Input input_of(File& file, const ReadOptions& options, Allowance& memory, Findings& findings) {
  const bool is_as_stored = &file == file.on_disk();
  return {.source = file.bytes(),
          .name = file.name(),
          .options = options,
          .memory = memory,
          .findings = findings,
          .sidecars = file.sidecars(),
          .path = file.address().path,
          .is_named = file.address().named,
          .is_on_disk = is_as_stored && !file.bytes().is_distant()};
}

Action verification() {
  return {.perform = [](const Reading& reading) { return reading.document.verify(); }};
}

Status examine(File& file, const ReadOptions& options, const Action& action, Allowance& memory,
               Record& record) {
  record = {.path = std::move(record.path), .bytes = record.bytes};  // it may be a second attempt
  return within_system_memory([&] { return open_and_act(file, options, action, memory, record); });
}

bool settle(Run& run, Status status, bool named, Record& record) {
  if (status) return true;
  Error& error = status.error();
  if (error.reaction == Reaction::stop_run) run.stop(error);
  if (error.reaction == Reaction::stop_run || error.reaction == Reaction::abandon) return false;
  if (error.reaction == Reaction::skip && !named) {
    std::erase_if(record.findings,
                  [](const Finding& f) { return f.severity == Severity::warning; });
    if (error.code == Code::unknown_format) record.format.clear();
    record.skip_reason = std::move(error.message);
  } else {
    record.findings.add_error(std::move(error));
  }
  return true;
}

}  // namespace talus
