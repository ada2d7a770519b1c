#include "formats/gdal/netcdf_length.h"

#include <vector>

#include "core/byte_reader.h"

namespace talus::gdal {
namespace {

constexpr std::string_view kHeader = "the netCDF header";
constexpr std::uint64_t kMostDimensions = 1 << 16;

std::uint64_t padded_to_words(std::uint64_t bytes) {
  return saturating_product(divide_up(bytes, 4), 4);
}

class NetcdfHeader {
 public:
  explicit NetcdfHeader(const Source& file) : stream_(file) {}

  Result<std::uint64_t> end_of_data() && {
    version_ = TRY(number()) & 0xFF;
    std::uint64_t records = TRY(number());
    if (records == UINT32_MAX) records = 0;  // it is still being written
    TRY(for_each_in_list(&NetcdfHeader::read_dimension));
    TRY(for_each_in_list(&NetcdfHeader::skip_attribute));
    TRY(for_each_in_list(&NetcdfHeader::read_variable));
    if (records == 0) return fixed_end_;
    return std::max(fixed_end_, saturating_sum(first_record_end_,
                                               saturating_product(records - 1, record_bytes_)));
  }

 private:
  Result<std::uint64_t> number() { return TRY(stream_.take(4, kHeader)).u32be(); }

  Result<std::uint64_t> offset() {
    if (version_ == 1) return number();
    return TRY(stream_.take(8, kHeader)).number<std::uint64_t>(std::endian::big);
  }

  Result<std::uint64_t> size_of_type() {
    constexpr std::array<std::uint64_t, 6> kSizes{1, 1, 2, 4, 4, 8};
    const std::uint64_t type = TRY(number());
    if (type - 1 < kSizes.size()) return kSizes.at(type - 1);
    return fail_at(stream_.offset(), Code::invalid_field_value, "netCDF has no type {}", type);
  }

  Status skip_array(std::uint64_t item_bytes) {
    return stream_.skip(padded_to_words(saturating_product(TRY(number()), item_bytes)), kHeader);
  }

  /// Each item begins with its name.
  Status for_each_in_list(Status (NetcdfHeader::*read_item)()) {
    TRY(number());  // what it is a list of
    for (std::uint64_t left = TRY(number()); left > 0; --left) {
      TRY(skip_array(1));
      TRY((this->*read_item)());
    }
    return {};
  }

  Status read_dimension() {
    if (dimensions_.size() == kMostDimensions)
      return fail(Code::limit_exceeded, "netCDF may have {} dimensions", kMostDimensions);
    dimensions_.push_back(TRY(number()));
    return {};
  }

  Status skip_attribute() { return skip_array(TRY(size_of_type())); }

  Status read_variable() {
    std::uint64_t values = 1;
    bool is_in_records = false;
    for (std::uint64_t left = TRY(number()); left > 0; --left) {
      const std::uint64_t dimension = TRY(number());
      if (dimension >= dimensions_.size())
        return fail_at(stream_.offset(), Code::invalid_field_value,
                       "a variable has an unknown dimension");
      is_in_records |= dimensions_[dimension] == 0;
      values = saturating_product(values, std::max<std::uint64_t>(dimensions_[dimension], 1));
    }
    TRY(for_each_in_list(&NetcdfHeader::skip_attribute));
    const std::uint64_t bytes = saturating_product(values, TRY(size_of_type()));
    TRY(number());  // the same, but cut to 32 bits
    std::uint64_t& end = is_in_records ? first_record_end_ : fixed_end_;
    end = std::max(end, saturating_sum(TRY(offset()), bytes));
    // A record of only one variable has no padding.
    if (is_in_records)
      record_bytes_ = record_bytes_ == 0
                          ? bytes
                          : saturating_sum(padded_to_words(record_bytes_), padded_to_words(bytes));
    return {};
  }

  StreamReader stream_;
  std::uint64_t version_ = 0;
  std::vector<std::uint64_t> dimensions_;  // 0 is the one along which records are added
  std::uint64_t fixed_end_ = 0;
  std::uint64_t first_record_end_ = 0;
  std::uint64_t record_bytes_ = 0;
};

}  // namespace

Status check_netcdf_length(const Source& file) {
  return file.require(0, TRY(NetcdfHeader(file).end_of_data()), "the netCDF file");
}

}  // namespace talus::gdal
