// libjpeg's decompressor, with errors as values.
#pragma once

#include <array>
#include <csetjmp>
#include <cstdio>

// These need the declarations of <cstdio>, and the second those of the first.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include "core/handle.h"
#include "core/result.h"

namespace talus::jpeg {

/// libjpeg reports an error by not returning, and fills what it cannot decode with grey.
class Decompressor : Pinned {
 public:
  Decompressor() {
    state.err = jpeg_std_error(&errors_);
    state.client_data = this;
    errors_.error_exit = give_up;
    errors_.emit_message = [](j_common_ptr common, int level) {
      const int code = common->err->msg_code;
      const bool is_harmless = code == JWRN_EXTRANEOUS_DATA || code == JWRN_JFIF_MAJOR ||
                               code == JWRN_ADOBE_XFORM || code == JWRN_NOT_SEQUENTIAL;
      if (level < 0 && !is_harmless) give_up(common);
      if (code == JWRN_EXTRANEOUS_DATA)
        static_cast<Decompressor*>(common->client_data)->has_stray_bytes = true;
    };
  }
  ~Decompressor() { jpeg_destroy_decompress(&state); }

  /// `calls` must hold nothing that has a destructor, since an error jumps out of it.
  template <class Calls>
  Status attempt(const Calls& calls) {
    if (setjmp(way_out_) != 0)
      return fail(Code::decompression_failed, "the picture cannot be decoded: {}", message_.data());
    calls();
    return {};
  }

  jpeg_decompress_struct state{};
  bool has_stray_bytes = false;

 private:
  [[noreturn]] static void give_up(j_common_ptr common) {
    auto& self = *static_cast<Decompressor*>(common->client_data);
    common->err->format_message(common, self.message_.data());
    std::longjmp(self.way_out_, 1);
  }

  jpeg_error_mgr errors_{};
  std::jmp_buf way_out_{};
  std::array<char, JMSG_LENGTH_MAX> message_{};
};

inline Failure stray_bytes() {
  return fail(Code::trailing_bytes,
              "there are stray bytes within the picture, which may be damaged");
}

}  // namespace talus::jpeg
