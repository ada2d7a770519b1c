# Lets TARGET load a pkg-config MODULE at run time instead of linking it. TALUS_<NAME>_LIBRARY is
# the name that the library has here, in C++ and in the calling folder's parent.
macro(talus_load_late target name module)
  pkg_check_modules(talus_${name} REQUIRED ${module})
  list(GET talus_${name}_LINK_LIBRARIES 0 path)
  file(REAL_PATH ${path} path)
  string(REGEX MATCH "lib[a-z]+[.]so[.][0-9]+" library ${path})
  target_include_directories(${target} PRIVATE ${talus_${name}_INCLUDE_DIRS})
  target_compile_definitions(${target} PRIVATE TALUS_${name}_LIBRARY="${library}")
  set(TALUS_${name}_LIBRARY ${library} PARENT_SCOPE)
endmacro()
