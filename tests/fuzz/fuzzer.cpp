// One libFuzzer target for all parsers. TALUS_FUZZ names the one to feed; see run.sh.

#include <sys/mman.h>

#include <cstdlib>
#include <map>

#include "core/byte_reader.h"
#include "core/flow.h"
#include "core/hash.h"
#include "core/json_reader.h"
#include "core/json_writer.h"
#include "core/text.h"
#include "dataset/check.h"
#include "dataset/file.h"
#include "formats/archives/container.h"
#include "formats/gdal/netcdf_length.h"
#include "formats/registry.h"
#include "integrity/digest_list.h"
#include "integrity/parity_recovery.h"
#include "output/in_memory.h"
#include "output/plan.h"
#include "report/kinds.h"
#include "report/record_json.h"
#include "store/machine.h"
#include "store/s3.h"
#include "tests/fuzz/blocks.h"
#include "tests/fuzz/repair.h"

namespace talus::fuzz {
namespace {

constexpr std::uint64_t kMemory = 8 * kMiB;

/// A valid file may stand for a huge raster or a long film, which would only slow the search.
class SmallOutputs final : public Outputs {
 public:
  Status write(std::size_t index, const Fill& fill) override {
    if (index > 4) return fail(Code::limit_exceeded, "enough");
    MemorySink sink(bytes);
    return fill(sink);
  }

  std::vector<std::byte> bytes;
};

/// Whatever is written must verify.
Status convert_to(const Format& target, const OpenDataset& dataset, std::size_t variation) {
  if (!dataset.format.may_become(target)) return {};
  WriteOptions options{.format = std::string(target.name), .level = 1, .clamp = true, .band = 1};
  if (!target.dialects.empty()) {
    options.dialect = target.dialects[variation % target.dialects.size()];
  }
  std::optional<Conversion> conversion = TRY(dataset.document.export_to(options));
  if (!conversion) {
    Raster* raster = TRY(dataset.document.raster());
    if (raster == nullptr || raster->info().total_bytes() > 64 * kKiB) return {};
    conversion =
        TRY(plan_conversion({*raster, options, target.raster_encoder, &dataset.format == &target,
                             "", "", dataset.memory, dataset.record.findings}));
  }
  SmallOutputs outputs;
  TRY(conversion->write(outputs));
  TRY(dataset.document.verify());
  if (conversion->count > 1 || target.open == nullptr || target.import_only) return {};
  const Status sound = with_dataset({conversion->name(0, "out"), std::move(outputs.bytes)},
                                    dataset.memory, &OpenDataset::check);
  if (sound || sound.error().code == Code::limit_exceeded) return {};
  fmt::print(stderr, "the {} output does not verify: {}\n", target.name, sound.error().message);
  std::abort();
}

/// Asks for a window of each level, as a mosaic would.
Status read_windows(Document& document) {
  std::vector<Raster*> levels = document.overviews();
  levels.push_back(TRY(document.raster()));
  for (Raster* level : levels) {
    const auto grid = level != nullptr ? level->blocks() : std::nullopt;
    if (!grid ||
        saturating_product(grid->size.width, grid->size.height, level->info().pixel_bytes()) >
            kMiB ||
        level->info().total_bytes() > kMiB)
      continue;
    const Rect whole = level->info().whole().rect();
    Buffer room;
    TRY(level->read(Window::of(whole.within(whole.moved(whole.right / 3, whole.bottom / 2))),
                    room));
  }
  return {};
}

Status exercise(const OpenDataset& dataset) {
  if (dataset.file.bytes().size() % 4 == 0) return read_windows(dataset.document);
  if (const auto header = dataset.document.describe()) to_json(*header);
  std::vector<const Format*> targets;
  for (const Format& format : all_formats()) {
    if (dataset.format.may_become(format)) targets.push_back(&format);
  }
  const std::size_t size = dataset.file.bytes().size();
  if (!targets.empty())
    std::ignore = convert_to(*targets[size % targets.size()], dataset, size / targets.size());
  return dataset.document.verify();
}

Status feed_report(std::string_view text, Allowance& memory) {
  const Value value = TRY(parse_json(text, memory));
  const std::array records{parse_record(value).value_or(Record{})};
  const Summary summary = parse_summary(value["summary"]).value_or(Summary{});
  for (const ReportKind& kind : kReportKinds) {
    std::vector<std::byte> bytes;
    MemorySink sink(bytes);
    const auto report = kind.make({sink, "fuzz", false, [&] { return std::string(text); }});
    TRY(report->add(records));
    TRY(report->finish(summary));
  }
  return {};
}

/// Archives are read only from disk. A path without a dot lets the content tell their kind.
Status feed_archive(Run& run, Bytes bytes) {
  const Fd copy(memfd_create("archive", MFD_CLOEXEC));
  if (!write_all(copy.get(), bytes)) return system_failure("write the archive");
  const Address address{fmt::format("/proc/self/fd/{}", copy.get())};
  DiskFile file(address, run);
  visit(run, verification(), file, /*named=*/false, [](std::span<const Record>) {});
  return {};
}

/// Only parses and places, since to follow it would open whatever it names.
Status feed_vrt(Bytes bytes) {
  const vrt::Document dataset = TRY(vrt::parse(Source(bytes), kMemory));
  const std::array<std::byte, 24> samples{};
  const vrt::Band& band = dataset.bands[0];
  for (const vrt::Placement& source : band.sources) {
    MemoryRaster raster({.width = 4, .height = 3, .coding = {DType::int16}}, samples);
    ViewChain views(raster);
    const auto index = std::make_shared<vrt::Index>(
        vrt::Index{"", dataset.size, dataset.geotransform, {}, band.coding});
    Findings findings;
    TRY(vrt::show_as_part(views,
                          {.index = index,
                           .band = source.band,
                           .shown = source.from.value_or(vrt::Area{0, 0, 4, 3}),
                           .steps = {{source.mapping, band.coding.dtype, band.coding.nodata}},
                           .alpha_band = source.alpha_band},
                          {4, 3}, findings));
    Buffer room;
    TRY(views.top().read(views.info().whole(), room));
  }
  return {};
}

Status feed_mbtiles(const Source& source) {
  Findings findings;
  const auto store = TRY(Container::read(source, Packing::mbtiles, findings));
  std::array<std::byte, 256> start{};
  for (std::size_t index = 0; index < std::min<std::size_t>(store->size(), 8); ++index)
    TRY(TRY(store->open(index, source))->read(start));
  return {};
}

/// The index gets its checksum, and the data is the file's own bytes.
Status feed_parity(std::string file) {
  constexpr std::size_t kFooter = 36;
  if (file.size() > kFooter) {
    const std::size_t listed =
        std::min<std::size_t>(ByteReader(as_bytes(file).last(12)).u32le(), file.size() - kFooter);
    const std::uint64_t hash =
        hash_of(as_bytes(file).last(listed + kFooter).first(listed + kFooter - 8));
    file.replace(file.size() - 8, 8, as_text(ByteWriter().u64le(hash).written()));
  }
  const Source source(as_bytes(file));
  const parity::Index index = TRY(parity::read_index(source));
  std::ignore = parity::check_groups(source, index);
  std::vector<std::byte> data(std::min<std::uint64_t>(index.layout.data_bytes, 64 * kKiB));
  return parity::Recovery(
             source, index.layout,
             [&](std::size_t, std::uint64_t offset, MutableBytes out) {
               return parity::read_leniently(source, offset, out).map([] { return false; });
             })
      .read(0, data);
}

/// The file that a parser's input becomes, or that it lies beside.
struct Setting {
  std::string name;
  std::string_view sidecar_extension;
  std::string bytes;
};

Setting setting_for(std::string_view parser, const std::string& input) {
  // The input is the header, and, filled up to 65 x 65, the samples too.
  const auto filled = [&] {
    return input + std::string(8450 - std::min(input.size(), 8450UL), 'x');
  };
  if (parser == "raw") return {"a.r16", ".hdr", filled()};
  if (parser == "esri") return {"a.bil", ".hdr", filled()};
  if (parser == "aux") return {"a.r16", ".xml", std::string(18, 'x')};
  if (parser == "world") return {"a.r16", ".wld", std::string(18, 'x')};
  if (parser == "prj") {
    return {"a.asc", ".prj", "ncols 1 nrows 1 xllcorner 0 yllcorner 0 cellsize 1 7\n"};
  }
  const std::map<std::string_view, std::string> names{
      {"hgt", "N01E002.hgt"},   {"strings", "a.strings.json"}, {"dted", "a.dt0"},
      {"terrain", "0.terrain"}, {"spatial", "a.spatial.json"}, {"jpgis", "FG-GML-1-DEM.xml"}};
  return {names.contains(parser) ? names.at(parser) : fmt::format("a.{}", parser), "", input};
}

Status feed(std::string_view parser, std::string file) {
  if (feed_block(parser, as_bytes(file))) return {};
  if (parser == "parity") return feed_parity(std::move(file));
  if (file.size() % 16 != 1)
    repair_checksums(parser == "picture" && file.starts_with('\x89') ? "png" : parser, file);
  const auto [name, extension, samples] = setting_for(parser, file);
  const std::vector<std::byte> exact(as_bytes(samples).begin(), as_bytes(samples).end());

  std::vector<std::byte> lines;
  MemorySink sink(lines);
  const auto report = make_json_lines({sink});
  Run run({.context = {.memory = kMemory, .report = report.get()}});
  const Address address{name};
  HeldFile held(address, exact, file, extension);
  if (parser == "manifest")
    return parse_manifest(decode_text_file(file), file.size() % 2 == 0).map([](const auto&) {});
  if (parser == "listing") return parse_listing(file).map([](const auto&) {});
  if (parser == "netcdf") return gdal::check_netcdf_length(Source(exact));
  if (parser == "vrt") return feed_vrt(exact);
  if (parser == "archive") return feed_archive(run, exact);
  if (parser == "mbtiles") return feed_mbtiles(Source(exact));
  Allowance memory(run.memory());
  Record record;
  const auto encode_picture = [](const OpenDataset& dataset) {
    return convert_to(*find_format("juf"), dataset, dataset.file.bytes().size());
  };
  const Action action{parser == "picture" ? +encode_picture : exercise,
                      [](const Format&) { return Status(); }};
  if (parser == "report") return feed_report(file, memory);
  const bool is_only_checked =
      format_using_extension(name) == nullptr && parser != "picture" && parser != "esri";
  return examine(held, {}, is_only_checked ? verification() : action, memory, record);
}

}  // namespace
}  // namespace talus::fuzz

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  static const std::string_view parser = talus::environment("TALUS_FUZZ");
  std::ignore = talus::with_threads(1, [&] { return talus::fuzz::feed(parser, {data, size}); });
  return 0;
}
