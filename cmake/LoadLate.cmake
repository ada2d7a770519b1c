# Lets TARGET load a pkg-config MODULE at run time instead of linking it. TALUS_<NAME>_LIBRARY is
# the soname that the library states, in C++ and in the calling folder's parent.
macro(talus_load_late target name module)
  pkg_check_modules(talus_${name} REQUIRED ${module})
  list(GET talus_${name}_LINK_LIBRARIES 0 path)
  talus_load_file_late(${target} ${name} ${path} ${talus_${name}_INCLUDE_DIRS})
endmacro()

# The same for the library at PATH. The folders of its headers follow.
macro(talus_load_file_late target name path)
  execute_process(COMMAND ${CMAKE_COMMAND} -E env LC_ALL=C ${CMAKE_OBJDUMP} -p ${path}
                  OUTPUT_VARIABLE headers ERROR_VARIABLE complaint)
  if(NOT headers MATCHES "SONAME +([^ \n]+)")
    message(FATAL_ERROR "Talus loads ${path} at run time, but it states no soname. ${complaint}")
  endif()
  target_include_directories(${target} SYSTEM PRIVATE ${ARGN})
  target_compile_definitions(${target} PRIVATE TALUS_${name}_LIBRARY="${CMAKE_MATCH_1}")
  set(TALUS_${name}_LIBRARY ${CMAKE_MATCH_1} PARENT_SCOPE)
endmacro()
