# The target fpde::fortran, if the project has enabled Fortran. A compiled module suits only its own
# compiler, so the project that uses it compiles it.
cmake_policy(VERSION 3.18...3.30)

function(fpde_add_fortran_module include_dir)
  get_property(languages GLOBAL PROPERTY ENABLED_LANGUAGES)
  if(NOT "Fortran" IN_LIST languages OR TARGET fpde::fortran)
    return()
  endif()
  if(NOT EXISTS "${include_dir}/fpde/fpde.f90")
    return()
  endif()
  set(modules "${CMAKE_CURRENT_BINARY_DIR}/fpde_fortran")
  add_library(fpde_fortran STATIC EXCLUDE_FROM_ALL "${include_dir}/fpde/fpde.f90")
  add_library(fpde::fortran ALIAS fpde_fortran)
  set_target_properties(fpde_fortran PROPERTIES
    Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON
  )
  target_include_directories(fpde_fortran PUBLIC "${modules}")
  target_link_libraries(fpde_fortran PUBLIC fpde::fpde)
endfunction()
