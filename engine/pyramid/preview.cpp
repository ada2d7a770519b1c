#include "pyramid/preview.h"

#include <thread>

#include "core/byte_writer.h"
#include "core/json_writer.h"
#include "core/path.h"
#include "core/text.h"
#include "dataset/dataset.h"
#include "formats/archives/gzip_stream.h"
#include "formats/registry.h"
#include "formats/tile_stores/tile_container.h"
#include "output/in_memory.h"
#include "pyramid/descriptions.h"
#include "pyramid/http_server.h"
#include "pyramid/stored_pyramid.h"
#include "raster/views.h"
#include "talus/kernels.h"

namespace talus {
namespace {

/// A map shows an attribution as HTML, and this one may be anyone's.
std::string without_tags(std::string_view html) {
  std::string text;
  for (std::size_t open = 0; (open = html.find('<')) != std::string_view::npos;) {
    text += html.substr(0, open);
    html.remove_prefix(std::min(html.find('>', open), html.size() - 1) + 1);
  }
  return text += html;
}

constexpr std::string_view kPageType = "text/html; charset=utf-8";

class Preview {
 public:
  Preview(Run& run, const ServeOptions& options, const StoredPyramid& pyramid)
      : run_(run), options_(options), pyramid_(pyramid) {}

  Status describe() {
    const Value& stated = pyramid_.description();
    const std::string& extension = pyramid_.extension();
    const Format* stored = format_using_extension("tile" + extension);
    if (stored == nullptr || stored->abilities.tile_media_type.empty())
      return bad_usage(
          "the tiles are not PNG, WebP, MTI1, TIFF or quantized mesh, so Talus cannot show them");
    is_mesh_ = stored->abilities.is_mesh;
    is_recoded_ = !is_mesh_ && !stored->abilities.encodes_heights_as_colours;
    const Format& served = is_recoded_ ? *format_using_extension("tile.png") : *stored;
    set_ = {.name = stated["name"].text().empty() ? printable(options_.pyramid)
                                                  : std::string(stated["name"].text()),
            .attribution = without_tags(stated["attribution"].text()),
            .format = served.name,
            .media_type = served.abilities.tile_media_type,
            .extension = is_recoded_ ? served.extensions[0] : std::string_view(extension),
            .min_zoom = zoom_in(stated["minzoom"]),
            .max_zoom = zoom_in(stated["maxzoom"])};
    if (is_mesh_)
      return stated["tiles"].is_null()
                 ? bad_usage("the mesh has no {}; finish it with talus tiles --resume",
                             kLayerJsonName)
                 : Status();
    choose_encoding();
    find_tile_size();
    choose_view();
    return {};
  }

  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

  [[nodiscard]] HttpAnswer answer(const HttpRequest& request) const {
    const std::string_view path = request.path.substr(request.path.starts_with('/') ? 1 : 0);
    if (path.empty())
      return {.media_type = kPageType, .body = relief_page(set_.name, is_mesh_).text};
    if (const auto tile = parse_tile_address(path, set_.extension))
      return answer_with(*tile, set_.media_type, is_recoded_ ? as_colours : nullptr);
    if (const auto tile = parse_tile_address(path, ".heights"); tile && !is_mesh_)
      return answer_with(*tile, "application/octet-stream", as_heights,
                         {.input_encoding = colours_});
    const auto files =
        is_mesh_
            ? std::vector<Description>{{kLayerJsonName, to_json(pyramid_.description())},
                                       globe_page(set_.name)}
            : describe_tiles(
                  set_, MeshKind::xyz,
                  request.host.empty() ? "" : fmt::format("http://{}/", printable(request.host)));
    const auto file = std::ranges::find(files, path, &Description::name);
    if (file == files.end()) return {.status = 404, .body = "There is nothing here.\n"};
    return {.media_type = file->name == kPageName ? kPageType : "application/json",
            .body = file->text};
  }

 private:
  static std::uint32_t zoom_in(const Value& value) {
    return static_cast<std::uint32_t>(std::clamp<double>(value.number().value_or(0), 0, kMostZoom));
  }

  void choose_encoding() {
    const auto stated = facts_from(pyramid_.description()).encoding;
    const auto encoding = is_recoded_         ? PngEncoding::terrarium
                          : options_.encoding ? options_.encoding
                                              : stated;
    set_.encoding = maplibre_name_of(encoding.value_or(PngEncoding::terrain_rgb));
    if (!is_recoded_) colours_ = encoding.value_or(PngEncoding::terrain_rgb);
    if (!encoding)
      notes_.emplace_back(
          "the pyramid states no encoding, so it is taken for terrain-rgb; see --input-encoding");
  }

  void find_tile_size() {
    set_.tile_size = static_cast<std::uint32_t>(
        std::clamp(pyramid_.description()["tileSize"].number().value_or(256), 1.0, 8192.0));
    // Should it be damaged, that is said when it is asked for.
    std::ignore =
        with_tile(pyramid_.example(), [&](const EncodedFile&, const OpenDataset& dataset) {
          return dataset.document.raster().map(
              [&](const Raster* raster) { set_.tile_size = raster->info().width; });
        });
  }

  /// The stated centre, if there is a tile there.
  void choose_view() {
    const Value& stated = pyramid_.description();
    const auto [west, south, east, north] =
        stated["bounds"].numbers<4>().value_or(std::array<double, 4>{-180, -85, 180, 85});
    set_.bounds = west < east && south < north ? Bounds{west, south, east, north}
                                               : Bounds{-180, -85, 180, 85};
    set_.look_at(set_.bounds);
    if (const auto centre = stated["center"].numbers<3>()) {
      set_.centre = {(*centre)[0], std::clamp((*centre)[1], -85.0, 85.0)};
      set_.centre_zoom = zoom_in((*centre)[2]);
    }
    const std::uint32_t zoom =
        std::max(set_.min_zoom, std::min(set_.centre_zoom + 2, set_.max_zoom));
    const auto along = [&](double share) {
      return static_cast<std::uint32_t>(std::clamp(share, 0.0, 0.999999999) *
                                        std::ldexp(1, static_cast<int>(zoom)));
    };
    const Xyz middle{zoom, along(set_.centre[0] / 360 + 0.5),
                     along(0.5 - std::asinh(std::tan(set_.centre[1] * kRadiansPerDegree)) /
                                     (2 * std::numbers::pi))};
    if (const auto found = pyramid_.read(middle); !found || *found) return;
    if (const auto area = bounds_of(pack_xyz(pyramid_.example()).value_or(kUnknownTile)))
      set_.look_at(*area);
  }

  /// False if there is no such tile.
  template <class Use>
  [[nodiscard]] Result<bool> with_tile(Xyz tile, const Use& use,
                                       const ReadOptions& read = {}) const {
    auto bytes = TRY(pyramid_.read(tile));
    if (!bytes) return false;
    const EncodedFile file{"0" + pyramid_.extension(), std::move(*bytes)};
    TRY(with_memory(run_.memory(), [&](Allowance& memory) {
      return with_dataset(
          file, memory, [&](const OpenDataset& dataset) { return use(file, dataset); }, read);
    }));
    return true;
  }

  static Result<std::string> as_colours(const OpenDataset& dataset) {
    LoadedRaster loaded = TRY(load_raster(dataset));
    MemoryRaster raster(std::move(loaded.info), loaded.samples.bytes());
    Findings ignored;
    EncodedFile png;
    TRY(encode_in_memory(
        raster,
        {.format = "png", .clamp = true, .fill = 0, .band = 1, .encoding = PngEncoding::terrarium},
        dataset.memory, ignored, png));
    return std::string(as_text(png.bytes));
  }

  /// For the relief page: the width and the height, and then metres as float32, with NaN for a
  /// void.
  static Result<std::string> as_heights(const OpenDataset& dataset) {
    const ViewChain views = TRY(dataset.heights(1));
    const RasterInfo& info = views.info();
    const std::uint64_t size = saturating_product(info.width, info.height, sizeof(float));
    const Buffer samples =
        TRY(TRY(RowBlocks::admit(views.top(), dataset.memory, "decoding the tile",
                                 saturating_sum(info.total_bytes(), size, size, size)))
                .load());
    Buffer swapped;
    const Buffer metres(size);
    kernels::rescale(info.coding, in_native_order(info, samples.bytes(), swapped), {DType::float32},
                     metres.bytes());
    return std::string(as_text(ByteWriter().u32le(info.width).u32le(info.height).written())) +=
           as_text(metres.bytes());
  }

  /// Without `recode`, with the tile as it is stored.
  [[nodiscard]] HttpAnswer answer_with(Xyz tile, std::string_view media_type,
                                       Result<std::string> (*recode)(const OpenDataset&),
                                       const ReadOptions& read = {}) const {
    HttpAnswer answer{.media_type = media_type};
    const auto fill = [&](const EncodedFile& file, const OpenDataset& dataset) -> Status {
      answer.body = recode != nullptr ? TRY(recode(dataset)) : std::string(as_text(file.bytes));
      answer.is_gzipped = recode == nullptr && answer.body.starts_with(kGzipSignature);
      return dataset.check();
    };
    const auto found = with_tile(tile, fill, read);
    if (found) return *found ? answer : HttpAnswer{.status = 404};
    Record record{.path = join_path(options_.pyramid, tile_path(tile, pyramid_.extension()))};
    record.findings.add_error(found.error());
    if (run_.check()) run_.publish({&record, 1});
    return {.status = 500, .body = printable(found.error().message) + '\n'};
  }

  Run& run_;
  const ServeOptions& options_;
  const StoredPyramid& pyramid_;
  TileSet set_;
  std::vector<std::string> notes_;
  PngEncoding colours_ = PngEncoding::grey;  // of the stored tiles
  bool is_mesh_ = false;
  bool is_recoded_ = false;
};

}  // namespace

Status serve(Run& run, const ServeOptions& options) {
  const auto pyramid = TRY(StoredPyramid::open(run, options.pyramid));
  Preview preview(run, options, *pyramid);
  TRY(preview.describe());
  // A thread keeps its buffers, and may wait for a distant store, so cores do not decide this.
  constexpr std::uint64_t kMemoryEach = 48 * kMiB;
  const auto threads =
      static_cast<unsigned>(std::clamp<std::uint64_t>(run.memory().limit() / kMemoryEach, 2, 16));
  const auto server = TRY(HttpServer::start(options.host, options.port, threads,
                                            std::bind_front(&Preview::answer, &preview)));
  if (options.has_record) {
    const Record record{.path = options.pyramid, .details = {{"url", server->url()}}};
    run.publish({&record, 1});
  }
  run.announce(fmt::format("open {} in a browser; Ctrl-C stops the server", server->url()));
  for (const std::string& note : preview.notes()) run.announce(note);
  while (run.check()) std::this_thread::sleep_for(std::chrono::milliseconds(50));
  return run.check();
}

}  // namespace talus
