// The file of Python's `Solution.save` and `fpde.load`. docs/files.md gives the layout.
#pragma once

#include <string>

#include "expansion.hpp"

namespace fpde::detail {

/// Throws FileError, and allocates in proportion to the file's real size.
Expansion read_solution(const std::string& path);

/// Writes a temporary file and renames it. Throws FileError.
void write_solution(const Expansion& u, const std::string& path);

}  // namespace fpde::detail
