// A tree of plain data, as JSON has it: what `inspect` shows, and what JSON inputs parse to.
#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace talus {

struct Field;
class Value;
using Fields = std::vector<Field>;
using List = std::vector<Value>;

// NOLINTBEGIN(google-explicit-constructor): literals should read as values
class Value {
 public:
  using Variant =
      std::variant<std::monostate, bool, std::int64_t, double, std::string, List, Fields>;

  Value();
  Value(bool flag);
  Value(std::int64_t number);
  Value(double number);
  Value(std::string text);
  Value(List list);
  Value(Fields fields);
  Value(std::string_view text) : Value(std::string(text)) {}
  Value(const char* text) : Value(std::string(text)) {}
  template <std::integral T>
  Value(T number) : Value(static_cast<std::int64_t>(number)) {}
  template <class T>
  Value(const std::optional<T>& maybe) : Value(maybe ? Value(*maybe) : Value()) {}
  template <class T, std::size_t kCount>
  Value(const std::array<T, kCount>& items) : Value(List(items.begin(), items.end())) {}

  Value(const Value& other);
  Value(Value&& other) noexcept;
  Value& operator=(const Value& other);
  Value& operator=(Value&& other) noexcept;
  ~Value();

  template <class T>
  [[nodiscard]] const T* get() const {
    return std::get_if<T>(&data_);
  }

  [[nodiscard]] bool is_null() const { return data_.index() == 0; }
  [[nodiscard]] bool is_true() const { return get<bool>() != nullptr && *get<bool>(); }
  [[nodiscard]] std::optional<double> number() const;

  /// The items of a list, or none if this is something else.
  [[nodiscard]] std::span<const Value> items() const;

  /// Nothing unless it is a list of just so many numbers.
  template <std::size_t kCount>
  [[nodiscard]] std::optional<std::array<double, kCount>> numbers() const {
    if (items().size() != kCount) return std::nullopt;
    std::array<double, kCount> all{};
    for (std::size_t index = 0; index < kCount; ++index) {
      const auto one = items()[index].number();
      if (!one) return std::nullopt;
      all[index] = *one;
    }
    return all;
  }

  /// The text, or an empty one if this is something else.
  [[nodiscard]] std::string_view text() const;

  /// The named field, or null if there is none.
  const Value& operator[](std::string_view name) const;

 private:
  Variant data_;
};
// NOLINTEND(google-explicit-constructor)

struct Field {
  std::string name;
  Value value;
};

}  // namespace talus
