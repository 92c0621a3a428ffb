# The options that depend on the compiler and on its target.
option(FPDE_STANDARD_CXX "Use none of the compiler's extensions to C++" OFF)

# The compiler is asked for its target, which CMAKE_SYSTEM_PROCESSOR misses in some cross builds.
include(CheckCXXSourceCompiles)
function(fpde_check_target macro)
  check_cxx_source_compiles("#include \"${PROJECT_SOURCE_DIR}/src/platform/target.hpp\"
    #ifndef ${macro}
    #error
    #endif
    int main() {}" ${macro}_TARGET)
endfunction()
fpde_check_target(FPDE_X86_64)
fpde_check_target(FPDE_AARCH64)

set(avx2_options "")
set(avx512_options "")
if(APPLE AND "x86_64" IN_LIST CMAKE_OSX_ARCHITECTURES AND NOT FPDE_X86_64_TARGET)
  # A universal build compiles each file for both processors at once.
  set(avx2_options -Xarch_x86_64 -march=haswell)
  set(avx512_options -Xarch_x86_64 -march=skylake-avx512)
elseif(FPDE_X86_64_TARGET AND MSVC)
  set(avx2_options /arch:AVX2)
  set(avx512_options /arch:AVX512)
elseif(FPDE_X86_64_TARGET)
  set(avx2_options -mavx2 -mfma)
  set(avx512_options -mavx512f -mfma)
  if(WIN32 AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # On Windows, GCC aligns the stack to 16 bytes but spills wider vectors as if they were aligned.
    list(APPEND avx2_options -Wa,-muse-unaligned-vector-move)
    list(APPEND avx512_options -Wa,-muse-unaligned-vector-move)
  endif()
endif()

# These come after a parent project's flags, and so undo its -ffast-math, which would remove the
# checks for NaN. With FUSED, the compiler may form fused multiply-adds.
function(fpde_set_options target)
  cmake_parse_arguments(PARSE_ARGV 1 is FUSED "" "")
  target_compile_features(${target} PUBLIC cxx_std_17)
  set_target_properties(${target} PROPERTIES
    POSITION_INDEPENDENT_CODE ON
    CXX_VISIBILITY_PRESET hidden
    VISIBILITY_INLINES_HIDDEN ON
  )
  if(WIN32)
    target_compile_definitions(${target} PRIVATE NOMINMAX _USE_MATH_DEFINES _CRT_SECURE_NO_WARNINGS)
  endif()
  if(FPDE_STANDARD_CXX)
    target_compile_definitions(${target} PRIVATE FPDE_STANDARD_CXX)
    set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
  endif()
  if(MSVC)
    # 4275: the exported exceptions derive from the standard library's. 4251: likewise for members.
    target_compile_options(${target} PRIVATE /W3 /wd4251 /wd4275 /permissive- /utf-8 /fp:precise)
    return()
  endif()

  set(exact -fno-fast-math -fno-unsafe-math-optimizations)
  # The kernels are unrolled by pragmas: -O3 only doubles the time that they take to compile.
  # A parent's Debug build is optimised too, which also keeps out its own copy of std::isfinite.
  if(FPDE_STANDARD_CXX)
    set(optimised -O3)
  elseif(NOT CMAKE_SOURCE_DIR STREQUAL fpde_SOURCE_DIR AND NOT fpde_is_top_level)
    set(optimised -O2)
  else()
    set(optimised $<$<CONFIG:Release>:-O2>)
  endif()
  target_compile_options(${target} PRIVATE
    -Wall -Wextra ${optimised} ${exact} -fno-finite-math-only
    -ffp-contract=$<IF:$<BOOL:${is_FUSED}>,fast,off>
  )
  # When linking, -ffast-math and -Ofast add code that flushes tiny numbers to 0 in the whole process.
  target_link_options(${target} PRIVATE ${optimised} ${exact})
endfunction()
