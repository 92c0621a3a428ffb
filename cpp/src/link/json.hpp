// As much of JSON as the header of a solution file needs. A value is a view of its text, which is
// checked for balance but parsed only on request.
#pragma once

#include <fpde/common.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace fpde::detail {

/// Every method throws std::invalid_argument if the text is not what it asks for.
class Json {
 public:
  explicit Json(std::string_view text);

  [[nodiscard]] std::string text() const { return std::string(text_); }
  /// Also true of a member that is absent.
  [[nodiscard]] bool is_null() const { return text_ == "null"; }

  [[nodiscard]] Json operator[](const std::string& key) const;
  [[nodiscard]] std::vector<Json> items() const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] double number() const;
  [[nodiscard]] Index integer(Index least, Index most) const;

 private:
  /// The keys and values, or the items, between these brackets.
  [[nodiscard]] std::vector<Json> parts(char opening, char closing) const;

  std::string_view text_;
};

/// A finite number with all its digits, or else null.
std::string json_number(double value);

}  // namespace fpde::detail
