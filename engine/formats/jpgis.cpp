// JPGIS GML, the elevation models of Japan's mapping agency: one file for each JIS cell.

#include "core/xml.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/number_text.h"
#include "formats/signatures.h"
#include "formats/whole_raster.h"

namespace talus::jpgis {
namespace {

constexpr float kVoid = -9999;
constexpr std::uint32_t kMostSide = 20'000;
constexpr std::uint64_t kMostMarkup = 256 * kKiB;
constexpr std::string_view kList = "tupleList";

Result<std::array<double, 2>> pair_in(const XmlElement& parent, std::string_view name) {
  const XmlElement& element = parent.find(name);
  if (element.name.empty()) return fail(Code::missing_required_field, "there is no gml:{}", name);
  if (const auto words = words_of(element.text); words.size() == 2) {
    const std::array pair{parse_decimal(words[0]).value_or(NAN),
                          parse_decimal(words[1]).value_or(NAN)};
    if (std::isfinite(pair[0] + pair[1])) return pair;
  }
  return fail(Code::invalid_field_value, R"(gml:{} cannot be "{}")", name,
              printable(trim(element.text).substr(0, 60)));
}

/// A column and a row, each below its limit.
Result<Size> position_in(const XmlElement& parent, std::string_view name, Size limits) {
  const auto [x, y] = TRY(pair_in(parent, name));
  if (x >= 0 && y >= 0 && x < limits.width && y < limits.height && x == std::floor(x) &&
      y == std::floor(y)) {
    return Size{static_cast<std::uint32_t>(x), static_cast<std::uint32_t>(y)};
  }
  return fail(Code::invalid_field_value, "gml:{} is {} {}, outside a grid of {} x {}", name, x, y,
              limits.width, limits.height);
}

Result<RasterInfo> read_header(const Input& input) {
  const auto root = parse_xml(input.source, kMostMarkup, {kList});
  if (!root || root->name != "Dataset")
    TRY(refuse_stand_in(input.source, "jpgis", root ? Expecting::binary : Expecting::xml));
  if (!root) return Failure(root.error());
  const XmlElement& model = (*root)["DEM"];
  if (model.find(kList).name.empty())
    return fail(Code::missing_required_field, "there is no DEM with a gml:tupleList");
  const Size high = TRY(position_in(model, "high", {kMostSide, kMostSide}));
  RasterInfo info{.width = high.width + 1, .height = high.height + 1, .coding = {.nodata = kVoid}};

  // The corners have the latitude first, and are rounded. The cell that `mesh` names is exact.
  const auto [south, west] = TRY(pair_in(model, "lowerCorner"));
  const auto [north, east] = TRY(pair_in(model, "upperCorner"));
  const Affine rounded{west, (east - west) / info.width,   0, north,
                       0,    (south - north) / info.height};
  const TileId cell{MeshKind::jis_x0410,
                    parse_number<std::uint64_t>(trim(model["mesh"].text)).value_or(0)};
  const auto bounds = bounds_of(cell);
  if (!bounds || std::hypot(bounds->west - west, bounds->north - north) +
                         std::hypot(bounds->east - east, bounds->south - south) >
                     1e-4) {
    if (!rounded.is_valid()) return fail(Code::invalid_field_value, "the corners enclose no area");
    input.findings.warn(fail(Code::inconsistent_field,
                             R"(the mesh "{}" does not lie at the corners, which are used)",
                             printable(trim(model["mesh"].text).substr(0, 20))));
    info.geotransform = rounded;
    info.crs = crs_of(cell.kind);
    return info;
  }
  info.cover(cell);
  return info;
}

/// Takes "kind,value" from text that arrives in pieces. A kind is a word in Japanese.
class TupleReader {
 public:
  explicit TupleReader(std::span<float> out) : out_(out) {}

  [[nodiscard]] std::size_t count() const { return count_; }

  Status feed(std::string_view text) {
    constexpr std::size_t kLongestTuple = 256;
    while (true) {
      const std::string_view part(
          text.begin(), std::ranges::find_if(text, [](unsigned char c) { return c <= ' '; }));
      tuple_ += part.substr(0, kLongestTuple);
      if (tuple_.size() >= kLongestTuple) return invalid();
      if (part.size() == text.size()) return {};
      TRY(end_tuple());
      text.remove_prefix(part.size() + 1);
    }
  }

  Status end_tuple() {
    if (tuple_.empty()) return {};
    const auto comma = tuple_.find(',');
    std::string_view rest = std::string_view(tuple_).substr(comma + 1);
    const auto value = take_number(rest);
    if (comma == std::string::npos || !value || !rest.empty()) return invalid();
    if (count_ == out_.size())
      return fail(Code::invalid_payload_length, "there are more tuples than the grid's {} samples",
                  out_.size());
    out_[count_++] = TRY(narrowed<float>(*value));
    tuple_.clear();
    return {};
  }

 private:
  [[nodiscard]] Failure invalid() const {
    return fail(Code::invalid_field_value, R"(tuple {} should be "kind,value", but ends in "{}")",
                count_ + 1,
                printable(tuple_.substr(tuple_.size() - std::min<std::size_t>(tuple_.size(), 12))));
  }

  std::span<float> out_;
  std::size_t count_ = 0;
  std::string tuple_;
};

/// The list leaves out the voids at both ends, and only what follows it tells where it begins.
Status read_samples(const Source& source, Size size, MutableBytes out) {
  const auto samples = as_span_of<float>(out);
  TupleReader tuples(samples);
  const XmlElement root =
      TRY(parse_xml(source, kMostMarkup, {kList, std::bind_front(&TupleReader::feed, &tuples)}));
  TRY(tuples.end_tuple());
  if (std::ranges::count(root.children, "DEM", &XmlElement::name) > 1) {
    return fail(Code::not_representable,
                "the file holds several DEMs, and Talus reads files of one");
  }
  if (const auto order = root.find("sequenceRule").attribute("order");
      !order.empty() && order != "+x-y") {
    return fail(Code::not_representable, R"(Talus reads the order "+x-y", and this is "{}")",
                printable(order));
  }
  const Size start =
      root.find("startPoint").name.empty() ? Size() : TRY(position_in(root, "startPoint", size));
  const std::size_t first = std::size_t{start.height} * size.width + start.width;
  if (tuples.count() > samples.size() - first) {
    return fail(Code::invalid_payload_length, "{} tuples from sample {} on run past the grid's {}",
                tuples.count(), first, samples.size());
  }
  std::ranges::fill(samples.subspan(tuples.count()), kVoid);
  std::rotate(samples.begin(), samples.last(first).begin(), samples.end());
  return {};
}

class JpgisDocument final : public RasterDocument {
 public:
  JpgisDocument(const Input& input, const RasterInfo& info)
      : RasterDocument(input, kNoSidecars),
        raster_(info, std::bind_front(read_samples, std::cref(input.source),
                                      Size{info.width, info.height})) {}

  Result<Fields> describe() override {
    const auto& cell = raster_.info().tile;
    return describe_with({{"mesh_code", cell ? Value(std::to_string(cell->id)) : Value()}});
  }

 private:
  Result<StoredRaster> stored() override { return StoredRaster(raster_); }
  Status check_samples() override { return raster_.verify(input().memory, "reading the tuples"); }

  WholeRaster raster_;
};

/// The agency's files of roads and rivers have the same namespace, but no DEM.
bool probe(const Input& input) {
  if (!ends_with_any_case(input.name, ".xml") && !ends_with_any_case(input.name, ".gml"))
    return false;
  const std::string name = to_upper(input.name);
  if (name.starts_with("FG-GML-") && name.find("-DEM") != std::string::npos &&
      !name.ends_with(".AUX.XML"))
    return true;
  const std::string head =
      decode_text_file(as_text(input.source.head()).substr(0, 2 * Source::kHeadSize));
  return head.find("fgd.gsi.go.jp") != std::string::npos && head.find("<DEM") != std::string::npos;
}

}  // namespace

Format format() {
  return {.name = "jpgis",
          .description = "Japan's elevation model in GML",
          .shared_extensions = {".xml"},
          .probe = probe,
          .open = [](const Input& input) -> Opened {
            return std::make_unique<JpgisDocument>(input, TRY(read_header(input)));
          },
          .expecting = Expecting::xml};
}

}  // namespace talus::jpgis
