// DTED: military elevation cells, stored column by column, each with a checksum.

#include <numeric>

#include "core/byte_reader.h"
#include "core/text.h"
#include "formats/georeferencing/raster_document.h"
#include "formats/signatures.h"
#include "formats/whole_raster.h"

namespace talus::dted {
namespace {

constexpr std::size_t kLabelLength = 80;
constexpr std::size_t kIdentificationLength = 648;
constexpr std::size_t kAccuracyLength = 2700;
constexpr std::size_t kColumnFraming =
    12;  // a sentinel and three counts before it, a checksum after
constexpr std::uint8_t kSentinel = 0xAA;
constexpr std::int16_t kVoid = -32767;
constexpr int kEpsgWgs72 = 4322;

struct Header {
  RasterInfo raster;
  bool is_wgs72 = false;
  std::string level;
  std::uint64_t columns_offset = 0;

  [[nodiscard]] std::size_t column_bytes() const {
    return kColumnFraming + std::size_t{2} * raster.height;
  }
};

/// Copies from tape begin with up to two labels of their own.
std::size_t tape_labels_length(const Source& source) {
  ByteReader in(source.head());
  while (in.offset() < 2 * kLabelLength &&
         (as_text(in.rest()).starts_with("VOL1") || as_text(in.rest()).starts_with("HDR1")))
    in.text(kLabelLength);
  return in.offset();
}

Result<unsigned> read_digits(ByteReader& in, std::size_t length, std::string_view name,
                             unsigned least, unsigned most) {
  const auto at = in.offset();
  const std::string_view text = in.text(length);
  const auto number = parse_number<unsigned>(trim(text));
  if (number && *number >= least && *number <= most) return *number;
  return fail_at(at, Code::invalid_field_value, R"(the {} cannot be "{}")", name, printable(text));
}

/// DDDMMSSH, where H is one of `hemispheres`, the positive one first.
Result<double> read_angle(ByteReader& in, std::string_view name, unsigned most,
                          std::string_view hemispheres) {
  double degrees = TRY(read_digits(in, 3, name, 0, most));
  degrees += TRY(read_digits(in, 2, name, 0, 59)) / 60.0;
  degrees += TRY(read_digits(in, 2, name, 0, 59)) / 3600.0;
  const auto at = in.offset();
  const auto side = hemispheres.find(to_upper(in.text(1)));
  if (side == std::string_view::npos)
    return fail_at(at, Code::invalid_field_value, "the {} has no hemisphere", name);
  return side == 0 ? degrees : 0 - degrees;
}

Result<ByteReader> take_record(StreamReader& stream, std::string_view name, std::size_t length) {
  const auto at = stream.offset();
  ByteReader in = TRY(stream.take(length, fmt::format("the {} record", name)));
  if (const auto found = in.text(name.size()); found != name) {
    return fail_at(at, Code::invalid_magic, R"(expected DTED's record "{}", found "{}")", name,
                   printable(found));
  }
  return in;
}

Result<Header> read_header(const Source& source) {
  constexpr double kTenthsInDegree = 36000;
  StreamReader stream(source, tape_labels_length(source));
  ByteReader label = TRY(take_record(stream, "UHL", kLabelLength));
  label.text(1);
  const double west = TRY(read_angle(label, "longitude", 180, "EW"));
  const double south = TRY(read_angle(label, "latitude", 90, "NS"));
  const double x_step = TRY(read_digits(label, 4, "longitude interval", 1, 9999)) / kTenthsInDegree;
  const double y_step = TRY(read_digits(label, 4, "latitude interval", 1, 9999)) / kTenthsInDegree;
  label.text(19);  // accuracy, security and a reference
  Header header{{.coding = {.dtype = DType::int16, .nodata = kVoid}}};
  header.raster.width = TRY(read_digits(label, 4, "number of columns", 1, 9999));
  header.raster.height = TRY(read_digits(label, 4, "number of rows", 1, 9999));
  header.raster.is_point = true;
  header.raster.geotransform =
      Affine{west, x_step, 0, south, 0, -y_step}.from(-0.5, 0.5 - header.raster.height);

  ByteReader identification = TRY(take_record(stream, "DSI", kIdentificationLength));
  identification.text(56);
  header.level = printable(trim(identification.text(5)));
  identification.text(80);
  header.is_wgs72 = identification.text(5) == "WGS72";
  TRY(take_record(stream, "ACC", kAccuracyLength));
  header.columns_offset = stream.offset();
  return header;
}

/// Sign and magnitude. Some writers use two's complement instead, which reads as a depth that
/// the Earth does not have.
std::int16_t height_of(std::uint16_t bits) {
  constexpr int kDeepest = 16000;
  const int magnitude = bits & 0x7FFF;
  if (magnitude == bits) return static_cast<std::int16_t>(bits);
  return static_cast<std::int16_t>(magnitude > kDeepest && -magnitude != kVoid ? bits : -magnitude);
}

/// The samples of a column, south first, once its checksum is right.
Result<ByteReader> read_column(StreamReader& stream, const Header& header, std::uint32_t column) {
  const auto at = stream.offset();
  ByteReader in = TRY(stream.take(header.column_bytes(), "a column"));
  ByteReader covered(in.bytes(header.column_bytes() - 4));
  const auto sum = std::accumulate(covered.rest().begin(), covered.rest().end(), std::uint32_t{0},
                                   [](std::uint32_t so_far, std::byte next) {
                                     return so_far + std::to_integer<std::uint32_t>(next);
                                   });
  if (const auto stored = in.u32be(); stored != sum) {
    return fail_at(at, Code::payload_checksum_mismatch,
                   "column {} stores the checksum {}, its bytes give {}", column, stored, sum);
  }
  // Zeros add up to their checksum too, and so does a column in the wrong place.
  const std::uint8_t sentinel = covered.u8();
  covered.bytes(3);
  if (const auto number = covered.u16be(); sentinel != kSentinel || number != column) {
    return fail_at(at, Code::invalid_field_value,
                   "column {} does not begin with its sentinel and its number", column);
  }
  covered.u16be();
  return covered;
}

class DtedDocument final : public RasterDocument {
 public:
  DtedDocument(const Input& input, Header header)
      : RasterDocument(input, {}),
        header_(std::move(header)),
        raster_(header_.raster, std::bind_front(&DtedDocument::read_columns, this)) {}

  Result<Fields> describe() override { return describe_with({{"level", header_.level}}); }

 private:
  /// Only checks them if `out` is empty.
  Status read_columns(MutableBytes out) {
    const std::size_t width = header_.raster.width;
    const auto samples = as_span_of<std::int16_t>(out);
    StreamReader stream(input().source, header_.columns_offset);
    for (std::uint32_t column = 0; column < width; ++column) {
      ByteReader in = TRY(read_column(stream, header_, column));
      for (std::size_t row = samples.size() / width; row-- > 0;)
        samples[row * width + column] = height_of(in.u16be());
    }
    is_checked_ = true;
    return {};
  }

  Result<StoredRaster> stored() override {
    StoredRaster stored(raster_);
    stored.info.crs = Crs::degrees(header_.is_wgs72 ? kEpsgWgs72 : kEpsgWgs84);
    return stored;
  }

  Status check_samples() override { return is_checked_ ? Status() : read_columns({}); }

  Header header_;
  WholeRaster raster_;
  bool is_checked_ = false;
};

bool probe(const Input& input) {
  ByteReader in(input.source.head());
  in.bytes(tape_labels_length(input.source));
  // Level 0 comes with files of each cell's lowest, mean and highest ground, which would take the
  // place of its heights.
  return in.text(kLabelLength).starts_with("UHL1") && in.text(3) == "DSI" &&
         std::ranges::none_of(std::array{".min", ".avg", ".max"},
                              std::bind_front(ends_with_any_case, input.name));
}

Opened open(const Input& input) {
  Header header = TRY(read_header(input.source));
  const std::uint64_t length = header.column_bytes() * header.raster.width;
  TRY(input.source.require(header.columns_offset, length, count_of(header.raster.width, "column")));
  note_trailing_bytes(input, header.columns_offset + length);
  return std::make_unique<DtedDocument>(input, std::move(header));
}

}  // namespace

Format format() {
  return {.name = "dted",
          .description = "DTED cell",
          .extensions = {".dt0", ".dt1", ".dt2"},
          .probe = probe,
          .open = open};
}

}  // namespace talus::dted
