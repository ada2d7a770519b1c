#include "formats/archives/zip_layout.h"

#include "core/text.h"

namespace talus {
namespace {

/// The first thing on which the two differ, or nothing.
std::string_view disagreement(const ZipEntry& local, const ZipEntry& listed) {
  // Some writers on Windows turn the slashes in only one of the two names.
  const auto plain = [](char c) { return c == '\\' ? '/' : c; };
  const auto differs = [&](std::uint64_t own, std::uint64_t other) {
    return own != other && !local.has_descriptor();
  };
  if (!std::ranges::equal(local.name, listed.name, {}, plain, plain)) return "name";
  if (local.method != listed.method) return "compression";
  if (local.is_encrypted() != listed.is_encrypted()) return "encryption";
  if (differs(local.crc, listed.crc)) return "CRC";
  if (differs(local.size, listed.size) || differs(local.packed_size, listed.packed_size))
    return "size";
  return {};
}

struct MemberSpan {
  std::uint64_t data = 0;
  std::uint64_t end = 0;
};

/// The next record begins at `limit`.
Result<MemberSpan> span_of(const Source& archive, const ZipDirectoryEntry& entry,
                           std::uint64_t limit) {
  const ZipLocalHeader header = TRY(read_zip_local_header(archive, entry.offset));
  if (const auto what = disagreement(header, entry); !what.empty()) {
    return fail_at(entry.offset,
                   what == "CRC" ? Code::payload_checksum_mismatch : Code::inconsistent_field,
                   "the zip directory and the member's own header disagree on its {}", what);
  }
  const std::uint64_t end = saturating_sum(header.data_offset, entry.packed_size);
  if (end > limit) {
    return fail_at(entry.offset, Code::invalid_payload_length,
                   "the member runs into the next record of the zip file");
  }
  if (!header.has_descriptor()) return MemberSpan{header.data_offset, end};
  if (const auto length = TRY(match_zip_descriptor(archive, end, limit, entry))) {
    return MemberSpan{header.data_offset, end + *length};
  }
  return fail_at(end, Code::inconsistent_field,
                 "the zip directory and the member's own trailer disagree on its CRC or size");
}

/// Signing tools and aligners leave gaps. One that holds a member means that it is lost.
Status judge_gap(const Source& archive, std::uint64_t from, std::uint64_t to, Findings& findings) {
  if (from >= to) return {};
  if (const auto header = read_zip_local_header(archive, from)) {
    return fail_at(from, Code::inconsistent_field,
                   R"(the zip directory does not list the member "{}")",
                   printable(header->name.substr(0, 200)));
  }
  if (std::ranges::count(findings, Code::trailing_bytes, &Finding::code) == 0) {
    findings.warn(fail_at(from, Code::trailing_bytes, "the zip file has {} outside any member",
                          count_of(to - from, "byte")));
  }
  return {};
}

}  // namespace

Result<ZipLayout> check_zip_layout(const Source& archive, const ZipDirectory& directory,
                                   Findings& findings) {
  const auto& entries = directory.entries;
  const auto start_of = [&](std::size_t index) {
    return index < entries.size() ? std::min(entries[index].offset, directory.offset)
                                  : directory.offset;
  };
  // A split archive that fits one part still begins with the four bytes that mark it as split.
  const std::uint64_t mark = as_text(archive.head()).starts_with("PK00") ? 4 : 0;
  ZipLayout layout{.soundness = judge_gap(archive, mark, start_of(0), findings)};
  for (std::size_t index = 0; index < entries.size(); ++index) {
    const auto span = span_of(archive, entries[index], start_of(index + 1));
    if (!span && span.error().reaction != Reaction::fail) return Failure(span.error());
    layout.data_offsets.push_back(span.map([](const MemberSpan& found) { return found.data; }));
    if (span && layout.soundness)
      layout.soundness = judge_gap(archive, span->end, start_of(index + 1), findings);
  }
  // Writers to a pipe fill their last block with zeros.
  if (const auto stray = TRY(first_nonzero(archive, directory.end))) {
    findings.warn(fail_at(*stray, Code::trailing_bytes, "the zip file goes on for {} after its end",
                          count_of(archive.size() - directory.end, "byte")));
  }
  return layout;
}

}  // namespace talus
