# find_package(qais) gives the targets qais::qais and qais::cuba, and qais_FORTRAN_MODULE, the module's source file.
get_filename_component(_qais_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)
set(qais_FORTRAN_MODULE "${_qais_prefix}/include/qais.f90")

function(_qais_import target file)
  if(NOT TARGET ${target})
    add_library(${target} SHARED IMPORTED)
    set_target_properties(${target} PROPERTIES
      IMPORTED_LOCATION "${_qais_prefix}/lib/${file}"
      IMPORTED_SONAME "${file}"
      INTERFACE_INCLUDE_DIRECTORIES "${_qais_prefix}/include"
      INTERFACE_LINK_LIBRARIES m)
  endif()
endfunction()

_qais_import(qais::qais libqais.so)
_qais_import(qais::cuba libqais_cuba.so)
# gfortran does not look for modules in system folders, which is what an imported target's folders are by default.
set_target_properties(qais::qais qais::cuba PROPERTIES IMPORTED_NO_SYSTEM TRUE)
unset(_qais_prefix)
