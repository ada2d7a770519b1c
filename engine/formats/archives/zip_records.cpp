#include "formats/archives/zip_records.h"

#include <sys/stat.h>

#include "core/byte_reader.h"
#include "talus/kernels.h"

namespace talus {
namespace {

constexpr std::string_view kLocalSignature = "PK\3\4";
constexpr std::string_view kEntrySignature = "PK\1\2";
constexpr std::string_view kEndSignature = "PK\5\6";
constexpr std::string_view kEnd64Signature = "PK\6\6";
constexpr std::string_view kLocator64Signature = "PK\6\7";
constexpr std::size_t kLocalLength = 30;
constexpr std::size_t kEntryLength = 46;
constexpr std::size_t kEndLength = 22;
constexpr std::size_t kEnd64Length = 56;
constexpr std::size_t kLocator64Length = 20;
constexpr std::uint32_t kSeeZip64 = 0xFFFFFFFF;

struct End {
  std::uint64_t count = 0;
  std::uint64_t directory_size = 0;
  std::uint64_t directory_offset = 0;
  std::uint64_t offset = 0;  ///< of the first record after the directory
  std::uint64_t end = 0;
  bool is_zip64 = false;
};

Status read_end64(const Source& archive, End& end) {
  if (end.offset < kLocator64Length) return {};
  Buffer room;
  ByteReader locator(TRY(archive.view(end.offset - kLocator64Length, kLocator64Length, room)));
  if (locator.text(4) != kLocator64Signature) return {};
  locator.u32le();  // the disk
  end.offset = locator.u64le();
  ByteReader in(TRY(archive.view(end.offset, kEnd64Length, room)));
  if (in.text(4) != kEnd64Signature) {
    return fail_at(end.offset, Code::invalid_field_value, "the Zip64 end record is damaged");
  }
  in.bytes(28);  // its length, versions, disks, and the count on this disk
  end.count = in.u64le();
  end.directory_size = in.u64le();
  end.directory_offset = in.u64le();
  end.is_zip64 = true;
  return {};
}

/// The last record, which a comment of up to 64 KiB may follow.
Result<End> read_end(const Source& archive) {
  const std::uint64_t length = std::min<std::uint64_t>(archive.size(), kEndLength + 64 * kKiB);
  const std::uint64_t start = archive.size() - length;
  Buffer room;
  const std::string_view tail = as_text(TRY(archive.view(start, length, room)));
  for (auto at = tail.rfind(kEndSignature); at != std::string_view::npos;
       at = tail.substr(0, at).rfind(kEndSignature)) {
    ByteReader in(as_bytes(tail.substr(at)), start + at);
    in.bytes(kEndSignature.size());
    const auto disk = in.u16le();
    in.bytes(4);  // the directory's disk, and the count on this one
    End end{in.u16le(), in.u32le(), in.u32le(), start + at};
    in.bytes(in.u16le());
    if (in.overran()) continue;
    end.end = in.offset();
    TRY(read_end64(archive, end));
    if (disk == 0 || end.is_zip64) return end;
    return fail_at(end.offset, Code::unsupported_compression,
                   "this is one part of a split zip file; join the parts with zip -s 0");
  }
  return fail_at(archive.size(), Code::truncated, "the zip file lacks the directory at its end");
}

/// The data of the extra field with this id, or none.
ByteReader extra_field(Bytes extra, std::uint16_t wanted) {
  for (ByteReader in(extra); !in.at_end();) {
    const auto id = in.u16le();
    if (const Bytes data = in.bytes(in.u16le()); id == wanted) return ByteReader(data);
  }
  return ByteReader({});
}

/// Numbers too large for their fields follow in an extra one.
void widen(Bytes extra, std::initializer_list<std::uint64_t*> numbers) {
  constexpr std::uint16_t kZip64 = 1;
  ByteReader in = extra_field(extra, kZip64);
  for (std::uint64_t* number : numbers) {
    if (*number == kSeeZip64 && !in.at_end()) *number = in.u64le();
  }
}

void read_common_fields(ByteReader& in, ZipEntry& entry) {
  in.u16le();  // the version that is needed
  entry.flags = in.u16le();
  entry.method = in.u16le();
  in.u32le();  // time and date
  entry.crc = in.u32le();
  entry.packed_size = in.u32le();
  entry.size = in.u32le();
}

std::string shown_name_of(const std::string& name, Bytes extra) {
  constexpr std::uint16_t kUnicodePath = 0x7075;
  ByteReader unicode = extra_field(extra, kUnicodePath);
  const bool is_current = unicode.u8() == 1 && unicode.u32le() == kernels::crc32(as_bytes(name));
  std::string shown(is_current ? as_text(unicode.rest()) : name);
  shown.resize(std::min(shown.size(), shown.find('\0')));
  if (shown.find('/') == std::string::npos) std::ranges::replace(shown, '\\', '/');
  return shown.empty() ? "unnamed" : shown;
}

Result<ZipDirectoryEntry> read_entry(StreamReader& stream) {
  constexpr std::uint8_t kMadeOnUnix = 3;
  const auto at = stream.offset();
  ByteReader in = TRY(stream.take(kEntryLength, "the zip directory"));
  if (in.text(4) != kEntrySignature) {
    return fail_at(at, Code::invalid_field_value, "the zip directory is damaged");
  }
  ZipDirectoryEntry entry;
  in.u8();  // the writer's version
  const auto system = in.u8();
  read_common_fields(in, entry);
  const std::size_t name_length = in.u16le();
  const std::size_t extra_length = in.u16le();
  const std::size_t comment_length = in.u16le();
  in.bytes(4);  // the disk, and whether it is text
  const std::uint32_t attributes = in.u32le();
  const mode_t type = system == kMadeOnUnix ? (attributes >> 16) & S_IFMT : 0;
  entry.offset = in.u32le();

  in = TRY(stream.take(name_length + extra_length + comment_length, "the zip directory"));
  entry.name = in.text(name_length);
  const Bytes extra = in.bytes(extra_length);
  widen(extra, {&entry.size, &entry.packed_size, &entry.offset});
  entry.shown_name = shown_name_of(entry.name, extra);
  entry.is_folder = entry.size == 0 && (type == S_IFDIR || entry.shown_name.ends_with('/'));
  entry.is_regular = type != S_IFLNK;
  return entry;
}

}  // namespace

Result<ZipDirectory> read_zip_directory(const Source& archive) {
  const End end = TRY(read_end(archive));
  if (saturating_sum(end.directory_offset, end.directory_size) != end.offset) {
    return fail_at(
        end.offset, Code::invalid_payload_length,
        "the zip directory should end at offset {}, but says {}; bytes were lost or added",
        end.offset, saturating_sum(end.directory_offset, end.directory_size));
  }
  ZipDirectory directory{.offset = end.directory_offset, .end = end.end};
  StreamReader stream(archive, end.directory_offset);
  while (stream.offset() < end.offset) directory.entries.push_back(TRY(read_entry(stream)));

  // Old writers let the 16-bit count wrap around.
  const std::uint64_t count = directory.entries.size() & (end.is_zip64 ? kTooLarge : 0xFFFF);
  if (stream.offset() == end.offset && count == end.count) return directory;
  return fail_at(end.offset, Code::invalid_field_value,
                 "the zip directory should list {} members, but lists {}", end.count, count);
}

Result<std::optional<std::size_t>> match_zip_descriptor(const Source& archive, std::uint64_t offset,
                                                        std::uint64_t limit,
                                                        const ZipEntry& entry) {
  constexpr std::uint64_t kLongest = 24;
  Buffer room;
  const Bytes bytes = TRY(archive.view(offset, std::min(kLongest, limit - offset), room));
  // The signature is optional, and nothing says reliably how wide the sizes are.
  for (const bool is_wide : {true, false}) {
    for (const std::string_view signature : {"PK\7\x08", ""}) {
      ByteReader in(bytes);
      const auto size = [&] { return is_wide ? in.u64le() : in.u32le(); };
      if (in.text(signature.size()) == signature && in.u32le() == entry.crc &&
          size() == entry.packed_size && size() == entry.size && !in.overran()) {
        return in.offset();
      }
    }
  }
  return std::nullopt;
}

Result<ZipLocalHeader> read_zip_local_header(const Source& archive, std::uint64_t offset) {
  Buffer room;
  ByteReader in(TRY(archive.view(offset, kLocalLength, room)), offset);
  if (in.text(4) != kLocalSignature) {
    return fail_at(offset, Code::invalid_magic, "the member's header in the zip file is damaged");
  }
  ZipLocalHeader header;
  read_common_fields(in, header);
  const std::size_t name_length = in.u16le();
  const std::size_t extra_length = in.u16le();

  in = ByteReader(TRY(archive.view(in.offset(), name_length + extra_length, room)), in.offset());
  header.name = in.text(name_length);
  widen(in.bytes(extra_length), {&header.size, &header.packed_size});
  header.data_offset = in.offset();
  return header;
}

}  // namespace talus
