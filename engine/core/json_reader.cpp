#include "core/json_reader.h"

#include <nlohmann/json.hpp>

namespace talus {
namespace {

/// Builds a Value from the parser's events. Each returns whether to go on.
class ValueBuilder {
 public:
  ValueBuilder(std::size_t text_size, Allowance& memory, const StreamedList& streamed)
      : text_size_(text_size), memory_(memory), streamed_(streamed) {}

  Result<Value> result() && {
    TRY(std::move(status_));
    return std::move(root_);
  }

  bool null() { return add({}); }
  bool boolean(bool flag) { return add(flag); }
  bool number_integer(std::int64_t number) { return add(number); }
  bool number_unsigned(std::uint64_t number) {
    return std::in_range<std::int64_t>(number) ? add(number) : add(static_cast<double>(number));
  }
  bool number_float(double number, const std::string& /*text*/) { return add(number); }
  bool string(std::string& text) { return add(std::string_view(text)); }
  bool binary(nlohmann::json::binary_t& /*bytes*/) { return add({}); }
  bool key(std::string& name) {
    open_.back().key = name;
    return true;
  }
  bool start_object(std::size_t /*size*/) { return open(true); }
  bool start_array(std::size_t /*size*/) { return open(false); }
  bool end_object() { return close(std::move(open_.back().fields)); }
  bool end_array() { return close(std::move(open_.back().items)); }

  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const std::exception& error) {
    if (position > text_size_) {
      return go_on(fail_at(text_size_, Code::truncated, "the JSON ends before it is complete"));
    }
    std::string_view cause = error.what();
    cause.remove_prefix(cause.find(' ') + 1);  // the library's own error number
    return go_on(fail_at(position - 1, Code::invalid_field_value, "the text is not JSON: {}",
                         cause.substr(0, cause.find("; last read"))));
  }

 private:
  struct Container {
    bool is_object;
    std::size_t values_before;
    std::string key;
    Fields fields;
    List items;
  };

  bool go_on(Status status) {
    status_ = std::move(status);
    return status_.has_value();
  }

  bool open(bool is_object) {
    if (open_.size() == kMostJsonDepth) {
      return go_on(
          fail(Code::limit_exceeded, "the JSON is nested more than {} deep", kMostJsonDepth));
    }
    open_.push_back({.is_object = is_object, .values_before = values_});
    return true;
  }

  bool close(Value value) {
    open_.pop_back();
    return add(std::move(value));
  }

  bool add(Value value) {
    if (open_.empty()) {
      root_ = std::move(value);
      return true;
    }
    Container& parent = open_.back();
    if (streamed_.take && open_.size() == 2 && !parent.is_object &&
        open_[0].key == streamed_.name) {
      values_ = parent.values_before;
      return go_on(streamed_.take(value));
    }
    if (parent.is_object) {
      parent.fields.push_back({std::move(parent.key), std::move(value)});
    } else {
      parent.items.push_back(std::move(value));
    }
    return ++values_ <= values_paid_for_ || pay_for_more_values();
  }

  bool pay_for_more_values() {
    values_paid_for_ += kValuesAtOnce;
    // A vector that grows holds three times its contents for a moment.
    return go_on(memory_.reserve(kValuesAtOnce * 3 * sizeof(Field), "parsing the JSON"));
  }

  static constexpr std::size_t kValuesAtOnce = 1024;

  std::size_t text_size_;
  Allowance& memory_;
  const StreamedList& streamed_;
  std::vector<Container> open_;
  std::size_t values_ = 0;
  std::size_t values_paid_for_ = kValuesAtOnce;
  Value root_;
  Status status_;
};

}  // namespace

Result<Value> parse_json(std::string_view text, Allowance& memory, const StreamedList& streamed) {
  ValueBuilder builder(text.size(), memory, streamed);
  nlohmann::json::sax_parse(text, &builder, nlohmann::json::input_format_t::json, /*strict=*/true,
                            /*ignore_comments=*/true);
  return std::move(builder).result();
}

}  // namespace talus
