// Linux's control groups, by which containers and batch systems limit a process.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace fpde::platform {

struct ControlGroup {
  /// It ends in a slash, and need not exist: a container sees only its own part of the tree.
  std::string folder;
  /// Whether it is of version 2, which names its files differently.
  bool unified;
};

/// This process's groups for a controller, such as "cpu", and all those above them.
std::vector<ControlGroup> control_groups(const std::string& root, const std::string& controller);

/// The numbers that a file starts with. There are none if it is missing, or starts with "max".
std::vector<double> numbers_in(const std::string& path);

/// The number on the line of a file that starts with `key`.
std::optional<double> field_in(const std::string& path, const std::string& key);

}  // namespace fpde::platform
