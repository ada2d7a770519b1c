#include "formats/juf/stream.h"

#include "core/byte_reader.h"
#include "core/text.h"
#include "formats/juf/cells.h"
#include "formats/signatures.h"

namespace talus::juf {
namespace {

constexpr std::uint8_t kVersion = 1;

class Walker {
 public:
  Walker(const Source& source, const Header& header, Dialect dialect, const Visitor& visitor)
      : source_(source),
        header_(header),
        visitor_(visitor),
        stream_(source, header.size()),
        contents_{.dialect = dialect} {}

  Result<Contents> run() {
    if (header_.has_audio()) TRY(read_audio());
    if (header_.type == Type::image && header_.monitors > 0) {
      TRY(read_group(/*may_end=*/false));
    } else {
      while (stream_.remaining() > 0 && contents_.end_marker == 0 &&
             (header_.monitors > 0 || header_.has_audio())) {
        TRY(read_group(/*may_end=*/true));
        if (header_.has_audio() && contents_.end_marker == 0) TRY(read_audio());
      }
    }
    TRY(finish_end_marker());
    contents_.end = stream_.offset();
    return contents_;
  }

 private:
  Status read_audio() {
    const auto length = TRY(stream_.take(4, "the size of an audio chunk")).u32be();
    if (length == 0 && header_.type == Type::audio) {
      contents_.end_marker = 4;
      return {};
    }
    const auto offset = stream_.offset();
    TRY(stream_.skip(length, "an audio chunk"));
    contents_.audio_bytes += length;
    return visitor_.audio ? visitor_.audio(offset, length) : Status();
  }

  Status read_group(bool may_end) {
    for (std::size_t monitor = 0; monitor < header_.monitors; ++monitor) {
      const auto at = stream_.offset();
      ByteReader in = TRY(stream_.take(4, "the size of a frame"));
      const Frame frame{.offset = stream_.offset(), .width = in.u16be(), .height = in.u16be()};
      if (frame.width == 0 && frame.height == 0) {
        if (monitor > 0 || !may_end) {
          return fail_at(at, Code::truncated, "the stream ends where monitor {} needs a frame",
                         monitor);
        }
        contents_.end_marker = 4;
        return {};
      }
      if (frame.width == 0 || frame.height == 0) {
        return fail_at(at, Code::invalid_field_value, "a frame cannot be {} x {} cells",
                       frame.width, frame.height);
      }
      TRY(read_frame(frame));
    }
    return {};
  }

  Status read_frame(const Frame& frame) {
    const std::size_t row_bytes = frame.row_bytes(contents_.dialect);
    TRY(source_.require(frame.offset, row_bytes * frame.height + kPaletteSize, "a frame"));
    if (has_palette_first(contents_.dialect)) TRY(stream_.skip(kPaletteSize, "a palette"));
    if (contents_.dialect == Dialect::spec) {
      TRY(stream_.skip(row_bytes * frame.height, "a frame"));
    } else {
      for (std::size_t row = 0; row < frame.height; ++row) {
        TRY(check_colours(TRY(stream_.take(row_bytes, "a frame")), frame.width));
      }
    }
    if (!has_palette_first(contents_.dialect)) TRY(stream_.skip(kPaletteSize, "a palette"));
    ++contents_.frames;
    return visitor_.frame ? visitor_.frame(frame) : Status();
  }

  static Status check_colours(ByteReader row, std::size_t width) {
    row.bytes(width);
    if (count_colour_digits(row.rest()) == row.rest().size()) return {};
    while (count_colour_digits(row.rest().first(1)) == 1) row.u8();
    const auto at = row.offset();
    return fail_at(at, Code::invalid_field_value, R"(a colour must be one of 0-9a-f, found "{}")",
                   printable(row.text(1)));
  }

  /// The marker is eight zero bytes, but the first four already end the stream.
  Status finish_end_marker() {
    while (contents_.end_marker < 8 && stream_.remaining() >= 4) {
      const auto at = stream_.offset();
      if (TRY(stream_.take(4, "the end marker")).u32be() != 0) {
        stream_.seek(at);
        break;
      }
      contents_.end_marker += 4;
    }
    return {};
  }

  const Source& source_;
  const Header& header_;
  const Visitor& visitor_;
  StreamReader stream_;
  Contents contents_;
};

/// The share of hex digits among what would be the first frame's colours.
double likelihood_of(Dialect dialect, const Source& source, const Header& header) {
  std::size_t seen = 0;
  std::size_t digits = 0;
  const auto sample = [&]() -> Status {
    StreamReader stream(source, header.size());
    if (header.has_audio()) {
      const auto length = TRY(stream.take(4, "")).u32be();
      stream.seek(stream.offset() + length);
    }
    ByteReader size = TRY(stream.take(4, ""));
    const std::size_t width = size.u16be();
    std::size_t rows = std::min<std::size_t>(size.u16be(), 16);
    if (has_palette_first(dialect)) TRY(stream.skip(kPaletteSize, ""));
    for (; rows > 0; --rows) {
      TRY(stream.skip(width, ""));
      const Bytes colours = TRY(stream.peek(2 * width));
      digits += count_colour_digits(colours);
      seen += colours.size();
      TRY(stream.skip(2 * width, ""));
    }
    return {};
  };
  if (header.monitors > 0) std::ignore = sample();  // the walk reports whatever stops this
  return static_cast<double>(digits) / static_cast<double>(std::max<std::size_t>(seen, 1));
}

Dialect guess_dialect(const Source& source, const Header& header) {
  const double blit = likelihood_of(Dialect::blit, source, header);
  const double blit_2020 = likelihood_of(Dialect::blit_2020, source, header);
  if (std::max(blit, blit_2020) <= 0.75) return Dialect::spec;
  return blit >= blit_2020 ? Dialect::blit : Dialect::blit_2020;
}

}  // namespace

Result<Header> read_header(const Source& source) {
  TRY(check_signature(source, kMagic, "JUF"));
  StreamReader stream(source, kMagic.size());
  ByteReader in = TRY(stream.take(2, "the header"));
  if (const auto version = in.u8(); version != kVersion) {
    return fail_at(kMagic.size(), Code::unsupported_version, "expected JUF version 1, found {}",
                   version);
  }
  const auto type_at = in.offset();
  Header header{.type = static_cast<Type>(in.u8())};
  if (header.type < Type::image || header.type > Type::audio) {
    return fail_at(type_at, Code::invalid_field_value, "the type must be 1 to 4, found {}",
                   static_cast<int>(header.type));
  }
  if (header.type != Type::audio) {
    header.monitors = TRY(stream.take(1, "the number of monitors")).u8();
  }
  return header;
}

ByteWriter encode_header(const Header& header) {
  ByteWriter out;
  out.text(kMagic).u8(kVersion).u8(static_cast<int>(header.type));
  return header.type == Type::audio ? out : out.u8(header.monitors);
}

Result<Contents> walk(const Source& source, const Header& header, Dialect dialect,
                      const Visitor& visitor) {
  return Walker(source, header, dialect, visitor).run();
}

Result<Contents> walk_any_dialect(const Source& source, const Header& header) {
  const auto is_clean = [&](const Result<Contents>& contents) {
    return contents && contents->end == source.size();
  };
  const Dialect likely = guess_dialect(source, header);
  auto first = walk(source, header, likely);
  if (is_clean(first) || header.monitors == 0) return first;
  for (const Dialect other : {Dialect::spec, Dialect::blit, Dialect::blit_2020}) {
    if (other == likely) continue;
    if (auto contents = walk(source, header, other); is_clean(contents)) return contents;
  }
  return first;
}

}  // namespace talus::juf
