#include "json.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>

namespace fpde::detail {
namespace {

[[noreturn]] void expected(const char* what, std::string_view text) {
  constexpr std::size_t kShown = 40;
  std::string shown(text.substr(0, kShown));
  std::replace_if(shown.begin(), shown.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
  throw std::invalid_argument(std::string("expected ") + what + ", not '" + shown + "'");
}

}  // namespace

Json::Json(std::string_view text) {
  constexpr std::string_view kSpace = " \t\r\n";
  const std::size_t first = text.find_first_not_of(kSpace);
  if (first != std::string_view::npos) {
    text_ = text.substr(first, text.find_last_not_of(kSpace) + 1 - first);
  }
}

std::vector<Json> Json::parts(char opening, char closing) const {
  const char* what = opening == '[' ? "a list" : "an object";
  if (text_.size() < 2 || text_.front() != opening || text_.back() != closing)
    expected(what, text_);
  const std::string_view inner = text_.substr(1, text_.size() - 2);
  std::vector<Json> found;
  std::size_t start = 0;
  Index depth = 0;
  bool in_string = false;
  for (std::size_t i = 0; i < inner.size() && depth >= 0; ++i) {
    const char c = inner[i];
    if (in_string) {
      in_string = c != '"';
      if (c == '\\') ++i;
    } else if (c == '"') {
      in_string = true;
    } else if (c == '[' || c == '{') {
      ++depth;
    } else if (c == ']' || c == '}') {
      --depth;
    } else if (depth == 0 && (c == ',' || c == ':')) {
      found.emplace_back(inner.substr(start, i - start));
      start = i + 1;
    }
  }
  if (in_string || depth != 0) expected(what, text_);
  const Json last(inner.substr(start));
  if (!found.empty() || !last.text_.empty()) found.push_back(last);
  return found;
}

Json Json::operator[](const std::string& key) const {
  const std::vector<Json> all = parts('{', '}');
  for (std::size_t i = 0; i + 1 < all.size(); i += 2) {
    if (all[i].text_ == '"' + key + '"') return all[i + 1];
  }
  return Json("null");
}

std::vector<Json> Json::items() const { return parts('[', ']'); }

bool Json::boolean() const {
  if (text_ != "true" && text_ != "false") expected("true or false", text_);
  return text_ == "true";
}

double Json::number() const {
  std::istringstream stream(text());
  stream.imbue(std::locale::classic());
  double value = 0;
  stream >> value;
  // Some libraries call a number that is too small to be normal a failure, but do read it.
  const bool is_read = !stream.fail() || std::fpclassify(value) == FP_SUBNORMAL;
  if (!is_read || !stream.eof() || !std::isfinite(value)) expected("a number", text_);
  return value;
}

Index Json::integer(Index least, Index most) const {
  const double value = number();
  if (value < static_cast<double>(least) || value > static_cast<double>(most) ||
      value != std::floor(value)) {
    expected("a count", text_);
  }
  return static_cast<Index>(value);
}

std::string json_number(double value) {
  if (!std::isfinite(value)) return "null";
  std::ostringstream stream;
  stream.imbue(std::locale::classic());
  stream.precision(std::numeric_limits<double>::max_digits10);
  stream << value;
  return stream.str();
}

}  // namespace fpde::detail
