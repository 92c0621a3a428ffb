#include "control_groups.hpp"

#include <fstream>
#include <limits>
#include <locale>

namespace fpde::platform {
namespace {

/// The host's locale must not change how numbers are read.
std::ifstream open_plain(const std::string& path) {
  std::ifstream file;
  file.imbue(std::locale::classic());
  file.open(path);
  return file;
}

}  // namespace

std::vector<ControlGroup> control_groups(const std::string& root, const std::string& controller) {
  std::vector<ControlGroup> groups;
  const std::string tree = root + "/sys/fs/cgroup", listed = "," + controller + ",";
  std::ifstream file = open_plain(root + "/proc/self/cgroup");
  // Each line is "number:controllers:/path". That of version 2 lists no controllers.
  for (std::string number, controllers, path; std::getline(file, number, ':') &&
                                              std::getline(file, controllers, ':') &&
                                              std::getline(file, path);) {
    const bool unified = controllers.empty();
    if (!unified && ("," + controllers + ",").find(listed) == std::string::npos) continue;
    const std::string top = unified ? tree : (tree + "/").append(controller);
    if (path != "/") path += '/';
    for (std::size_t end = 0; end < path.size(); ++end) {
      if (path[end] == '/') groups.push_back({top + path.substr(0, end + 1), unified});
    }
  }
  return groups;
}

std::vector<double> numbers_in(const std::string& path) {
  std::vector<double> numbers;
  std::ifstream file = open_plain(path);
  for (double number = 0; file >> number;) numbers.push_back(number);
  return numbers;
}

std::optional<double> field_in(const std::string& path, const std::string& key) {
  std::ifstream file = open_plain(path);
  for (std::string word; file >> word;) {
    if (double number = 0; word == key && file >> number) return number;
    file.ignore(std::numeric_limits<std::streamsize>::max(), '\n');
  }
  return std::nullopt;
}

}  // namespace fpde::platform
