// Compressed files whose content is not looked into. Each is unpacked into one block of memory,
// over and over, which has its library hold it against its checksums.

#include <bzlib.h>
#include <lzma.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "core/handle.h"
#include "core/late_library.h"
#include "formats/archives/gzip_stream.h"
#include "formats/archives/zip.h"
#include "formats/checks/checks.h"
#include "formats/checks/chunks.h"
#include "formats/signatures.h"

#define TALUS_BZIP2_FUNCTIONS(X) X(BZ2_bzDecompress) X(BZ2_bzDecompressEnd) X(BZ2_bzDecompressInit)

namespace talus::checks {
namespace {

struct Bzip2Functions {
  TALUS_BZIP2_FUNCTIONS(TALUS_DECLARE_FUNCTION)
};

struct Unpacked {
  std::size_t consumed = 0;
  std::size_t produced = 0;
  bool has_ended = false;
};

/// Gives a library the file's bytes until it says that a stream has ended.
Status unpack_stream(const Input& input, StreamReader& stream,
                     const std::function<Result<Unpacked>(Bytes, MutableBytes)>& step) {
  const Buffer out(kBlockSize);
  for (;;) {
    TRY(input.context.check_in_time());
    const std::uint64_t offset = stream.offset();
    const auto done = step(TRY(stream.peek(kBlockSize / 16)), out.bytes());
    if (!done) {
      Error error = done.error();
      error.offset = offset;
      return Failure(std::move(error));
    }
    stream.seek(offset + done->consumed);
    if (done->has_ended) return {};
    if (done->consumed == 0 && done->produced == 0)
      return fail_at(offset, Code::truncated, "the file ends in the middle of its stream");
  }
}

/// Streams may follow each other, as they do after pbzip2 or cat.
Status unpack_streams(const Input& input,
                      const std::function<bool(std::string_view)>& begins_stream,
                      const std::function<Status(StreamReader&)>& unpack) {
  StreamReader stream(input.source);
  for (std::optional<std::uint64_t> next = 0; next;
       next = TRY(first_nonzero(input.source, stream.offset()))) {
    stream.seek(*next);
    if (!begins_stream(as_text(TRY(stream.peek(4))))) {
      note_trailing_bytes(input, *next);
      return skip_rest(stream);
    }
    TRY(unpack(stream));
  }
  return {};
}

Failure damaged_stream(std::string_view cause) {
  return fail(Code::decompression_failed, "the compressed data is damaged: {}", cause);
}

Status read_to_end(const Input& input, MemberStream& member) {
  const Buffer block(kBlockSize);
  while (TRY(member.read(block.bytes())).size() == kBlockSize) TRY(input.context.check_in_time());
  return {};
}

}  // namespace

Status check_gzip(const Input& input) {
  GzipStream stream(input.source);
  return read_to_end(input, stream);
}

Status check_zip(const Input& input) {
  Findings gaps;  // signatures and alignment leave those
  const auto zip = TRY(read_zip(input.source, gaps));
  Status quirk = zip->soundness();
  for (std::size_t index = 0; index < zip->size(); ++index) {
    const Status sound = zip->open(index, input.source).and_then([&](const auto& member) {
      return read_to_end(input, *member);
    });
    if (sound || sound.error().code == Code::unsupported_compression) continue;
    if (sound.error().code != Code::inconsistent_field)
      return about(zip->member(index).name, sound.error());
    quirk = sound;
  }
  if (!quirk) input.findings.warn(Failure(quirk.error()));
  return {};
}

Status check_xz(const Input& input) {
  lzma_stream state = LZMA_STREAM_INIT;
  const Handle<lzma_stream, lzma_end> owner(&state);
  std::uint64_t reserved = 1;
  const auto step = [&](Bytes in, MutableBytes out) -> Result<Unpacked> {
    state.next_in = reinterpret_cast<const std::uint8_t*>(in.data());
    state.avail_in = in.size();
    state.next_out = reinterpret_cast<std::uint8_t*>(out.data());
    state.avail_out = out.size();
    lzma_ret outcome = lzma_code(&state, LZMA_RUN);
    while (outcome == LZMA_MEMLIMIT_ERROR) {
      const std::uint64_t needed = lzma_memusage(&state);
      TRY(input.memory.reserve(needed - std::exchange(reserved, needed), "unpacking xz"));
      outcome = lzma_memlimit_set(&state, reserved) == LZMA_OK ? lzma_code(&state, LZMA_RUN)
                                                               : LZMA_MEM_ERROR;
    }
    if (outcome == LZMA_OPTIONS_ERROR) return beyond_check();
    if (outcome == LZMA_MEM_ERROR) throw std::bad_alloc();
    if (outcome != LZMA_OK && outcome != LZMA_STREAM_END && outcome != LZMA_BUF_ERROR)
      return damaged_stream("it cannot be unpacked, or does not have its checksum");
    return Unpacked{in.size() - state.avail_in, out.size() - state.avail_out,
                    outcome == LZMA_STREAM_END};
  };
  return unpack_streams(
      input,
      [](std::string_view start) {
        return start ==
               "\xFD"
               "7zX";
      },
      [&](StreamReader& stream) {
        if (lzma_stream_decoder(&state, reserved, 0) != LZMA_OK) throw std::bad_alloc();
        return unpack_stream(input, stream, step);
      });
}

Status check_zstd(const Input& input) {
  constexpr int kLargestWindow = 31;
  const Handle<ZSTD_DCtx, ZSTD_freeDCtx> state(ZSTD_createDCtx());
  if (!state) throw std::bad_alloc();
  int window = 20;  // as a power of two
  bool needs_more = false;
  const auto step = [&](Bytes bytes, MutableBytes room) -> Result<Unpacked> {
    ZSTD_inBuffer in{bytes.data(), bytes.size(), 0};
    ZSTD_outBuffer out{room.data(), room.size(), 0};
    const std::size_t outcome = ZSTD_decompressStream(state.get(), &out, &in);
    const ZSTD_ErrorCode code = ZSTD_getErrorCode(outcome);
    needs_more = code == ZSTD_error_frameParameter_windowTooLarge && window < kLargestWindow;
    if (code == ZSTD_error_dictionary_wrong) return beyond_check();
    if (code == ZSTD_error_memory_allocation) throw std::bad_alloc();
    if (code != ZSTD_error_no_error) return damaged_stream(ZSTD_getErrorName(outcome));
    return Unpacked{in.pos, out.pos, outcome == 0};
  };
  const auto begins_frame = [](std::string_view start) {
    return start == "\x28\xB5\x2F\xFD" || start.ends_with("\x2A\x4D\x18");
  };
  return unpack_streams(input, begins_frame, [&](StreamReader& stream) -> Status {
    for (const std::uint64_t start = stream.offset();; stream.seek(start)) {
      ZSTD_DCtx_reset(state.get(), ZSTD_reset_session_only);
      ZSTD_DCtx_setParameter(state.get(), ZSTD_d_windowLogMax, window);
      if (Status status = unpack_stream(input, stream, step); !std::exchange(needs_more, false))
        return status;
      TRY(input.memory.reserve(std::uint64_t{1} << window++, "unpacking zstd"));
    }
  });
}

Status check_bzip2(const Input& input) {
  static const Result<Bzip2Functions> loaded = TALUS_LOAD(
      Bzip2Functions, TALUS_BZIP2_FUNCTIONS, TALUS_BZIP2_LIBRARY, "checking bzip2 needs libbz2");
  const Bzip2Functions library = TRY(loaded);
  TRY(input.memory.reserve(4 * kMiB, "unpacking bzip2"));
  return unpack_streams(
      input, [](std::string_view start) { return start.starts_with("BZh"); },
      [&](StreamReader& stream) {
        bz_stream state{};
        if (library.BZ2_bzDecompressInit(&state, 0, 0) != BZ_OK) throw std::bad_alloc();
        const std::unique_ptr<bz_stream, int (*)(bz_stream*)> owner(&state,
                                                                    library.BZ2_bzDecompressEnd);
        return unpack_stream(input, stream, [&](Bytes in, MutableBytes out) -> Result<Unpacked> {
          state.next_in = const_cast<char*>(as_text(in).data());
          state.avail_in = static_cast<unsigned>(in.size());
          state.next_out = reinterpret_cast<char*>(out.data());
          state.avail_out = static_cast<unsigned>(out.size());
          const int outcome = library.BZ2_bzDecompress(&state);
          if (outcome == BZ_MEM_ERROR) throw std::bad_alloc();
          if (outcome < 0) return damaged_stream("it cannot be unpacked, or does not have its CRC");
          return Unpacked{in.size() - state.avail_in, out.size() - state.avail_out,
                          outcome == BZ_STREAM_END};
        });
      });
}

}  // namespace talus::checks
