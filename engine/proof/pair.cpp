#include "proof/pair.h"

#include "dataset/dataset.h"
#include "proof/difference.h"

namespace talus {
namespace {

template <class T>
Result<T> of_other(const Address& other, Result<T> result) {
  return result ? std::move(result) : about(other.path, result.error());
}

/// A file as it is stored, or a member as it is once unpacked.
class StoredBytes {
 public:
  StoredBytes(const Address& address, const Context& context)
      : address_(address), context_(context) {}

  Result<const Source*> open(Allowance& memory) {
    if (!address_.is_member()) {
      file_ = std::make_unique<ReopenedFile>(address_, context_);
      return file_->holder().opened().map([&] { return &file_->holder().bytes(); });
    }
    file_ = TRY(ReopenedFile::open(address_, context_));
    Findings ignored;
    return file_->file().load(memory, ignored).map([&] { return &file_->file().bytes(); });
  }
  [[nodiscard]] bool has_changed() const { return file_->holder().has_changed(); }

 private:
  const Address& address_;
  const Context& context_;
  std::unique_ptr<ReopenedFile> file_;
};

Status compare_bytes(const Context& context, const Address& ours, const Address& theirs,
                     Allowance& memory, Record& record) {
  StoredBytes our_file(ours, context);
  StoredBytes their_file(theirs, context);
  const Source& a = *TRY(our_file.open(memory));
  const Source& b = *TRY(of_other(theirs, their_file.open(memory)));
  record.bytes = a.size();
  const std::array shared{ByteRange{0, std::min(a.size(), b.size())}};
  const std::uint64_t length = shared[0].length;
  a.expect(shared);
  b.expect(shared);
  TRY(for_each_index(divide_up(length, kBlockSize), [&](std::size_t index) -> Status {
    const std::uint64_t offset = index * kBlockSize;
    std::array<Buffer, 2> rooms;
    const Bytes left = TRY(a.view(offset, std::min(kBlockSize, length - offset), rooms[0]));
    const Bytes right = TRY(of_other(theirs, b.view(offset, left.size(), rooms[1])));
    if (as_text(left) == as_text(right)) return {};
    return fail_at(offset + (std::ranges::mismatch(left, right).in1 - left.begin()),
                   Code::content_differs, "the other has other bytes");
  }));
  if (a.size() != b.size())
    return fail_at(length, Code::content_differs, "it has {} bytes, and the other {}", a.size(),
                   b.size());
  return our_file.has_changed() || their_file.has_changed() ? changed_while_read() : Status();
}

/// A raster with all that it depends on.
struct OpenRaster {
  Status open(Run& run, const Address& address, const ReadOptions& options, Allowance& memory) {
    file = TRY(ReopenedFile::open(address, run));
    dataset.emplace(TRY(
        OpenDataset::open(file->file(), options, on_rasters({}, &run.pyramids()), memory, record)));
    samples.emplace(TRY(dataset->samples()));
    return {};
  }

  Record record;
  std::unique_ptr<ReopenedFile> file;
  std::optional<OpenDataset> dataset;
  std::optional<ViewChain> samples;
};

/// Fails, and skips, if the first is no raster.
Status compare_meaning(Run& run, const CompareOptions& options, const Address& ours,
                       const Address& theirs, Allowance& memory, Record& record) {
  OpenRaster a;
  const Status opened = a.open(run, ours, run.read_options(), memory);
  record.format = a.record.format;
  if (a.file) record.bytes = a.file->file().bytes().size();
  TRY(Status(opened));
  // The flags say what the first one means, and a conversion has made them part of the other.
  const ReadOptions as_it_is;
  OpenRaster b;
  TRY(of_other(theirs, b.open(run, theirs, as_it_is, memory)));
  if (!a.dataset || !a.samples || !b.dataset || !b.samples) return {};
  const Leniency leniency{
      .metres = options.max_error,
      .is_same_file = std::ranges::any_of(a.samples->info().metadata, &MetadataItem::is_unread) &&
                      compare_bytes(run, ours, theirs, memory, record).has_value()};
  TRY(compare_rasters(a.samples->top(), b.samples->top(), theirs.path, leniency, memory, record));
  TRY(a.dataset->check());
  TRY(of_other(theirs, b.dataset->check()));
  // Of a file with several pictures only the first is read, so the rest must be the same bytes.
  const std::size_t known = a.record.findings.size();
  TRY(a.dataset->document.export_to({}));
  if (a.record.findings.size() > known && !record.failed()) {
    if (Status same = compare_bytes(run, ours, theirs, memory, record); !same) {
      same.error().message += ", and only the first of its pictures can be compared otherwise";
      return same;
    }
  }
  // What is not understood of its meaning has not been compared.
  std::copy_if(
      a.record.findings.begin(), a.record.findings.begin() + static_cast<std::ptrdiff_t>(known),
      std::back_inserter(record.findings), [](const Finding& finding) {
        return finding.code == Code::inconsistent_field || finding.code == Code::trailing_bytes;
      });
  record.findings.heeded |= a.record.findings.heeded;
  return {};
}

}  // namespace

Status compare_pair(Run& run, const CompareOptions& options, const Address& ours,
                    const Address& theirs, bool is_converted, Record& record) {
  return with_memory(run.memory(), [&](Allowance& memory) {
    record = {.path = ours.path, .other = theirs.path};
    return within_system_memory([&]() -> Status {
      if (options.by_bytes) return compare_bytes(run, ours, theirs, memory, record);
      Status compared =
          memory.lend([&] { return compare_meaning(run, options, ours, theirs, memory, record); });
      if (compared || compared.error().reaction != Reaction::skip) return compared;
      if (!is_converted) return compare_bytes(run, ours, theirs, memory, record);
      record.other.clear();
      return fail(Code::file_missing,
                  "the other side lacks it, and it cannot be compared with {}: {}", theirs.path,
                  compared.error().message);
    });
  });
}

bool is_raster(Run& run, const Address& address) {
  Action action = on_rasters(
      [](const OpenDataset& dataset) { return dataset.samples().map([](const auto&) {}); },
      &run.pyramids());
  action.wants_header_only = true;
  const Status status = with_memory(run.memory(), [&](Allowance& memory) -> Status {
    Record record;
    return examine(TRY(ReopenedFile::open(address, run))->file(), run.read_options(), action,
                   memory, record);
  });
  return status || status.error().reaction != Reaction::skip;
}

}  // namespace talus
