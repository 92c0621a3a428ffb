// The finest block triangular form that a permutation gives a pencil.
#pragma once

#include "kronecker/probes.hpp"

namespace fpde {

/// Rising lists of indices, in an order that makes both matrices block upper triangular.
std::vector<std::vector<Index>> irreducible_blocks(const Pencil& pencil);

}  // namespace fpde
