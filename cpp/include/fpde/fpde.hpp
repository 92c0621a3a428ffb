// The whole C++ interface.
#pragma once

#include <fpde/common.hpp>
#include <fpde/mode_products.hpp>
#include <fpde/plan.hpp>
#include <fpde/runtime.hpp>
#include <fpde/solution.hpp>
#include <fpde/solver.hpp>
