#include "core/value.h"

namespace talus {

Value::Value() = default;
Value::Value(bool flag) : data_(flag) {}
Value::Value(std::int64_t number) : data_(number) {}
Value::Value(double number) : data_(number) {}
Value::Value(std::string text) : data_(std::move(text)) {}
Value::Value(List list) : data_(std::move(list)) {}
Value::Value(Fields fields) : data_(std::move(fields)) {}
Value::Value(const Value& other) = default;
Value::Value(Value&& other) noexcept = default;
Value& Value::operator=(const Value& other) = default;
Value& Value::operator=(Value&& other) noexcept = default;
Value::~Value() = default;

std::optional<double> Value::number() const {
  if (const auto* real = get<double>()) return *real;
  if (const auto* integer = get<std::int64_t>()) return static_cast<double>(*integer);
  return std::nullopt;
}

std::span<const Value> Value::items() const {
  const auto* list = get<List>();
  return list != nullptr ? std::span(*list) : std::span<const Value>();
}

std::string_view Value::text() const {
  const auto* text = get<std::string>();
  return text != nullptr ? std::string_view(*text) : std::string_view();
}

const Value& Value::operator[](std::string_view name) const {
  static const Value null;
  if (const auto* fields = get<Fields>()) {
    for (const Field& field : *fields) {
      if (field.name == name) return field.value;
    }
  }
  return null;
}

}  // namespace talus
