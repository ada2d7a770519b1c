# The GDAL plugin is a project of its own, built against an installed Talus, so that Talus never
# depends on GDAL.
cmake_minimum_required(VERSION 3.25)
project(talus-gdal LANGUAGES CXX DESCRIPTION "GDAL drivers for JTF and MTI1 terrain")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
find_package(talus 1.1 REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(gdal REQUIRED IMPORTED_TARGET gdal>=3.6)
list(GET gdal_LINK_LIBRARIES 0 gdal_library)
cmake_path(GET gdal_library PARENT_PATH gdal_folder)
set(TALUS_GDAL_PLUGINS ${gdal_folder}/gdalplugins CACHE PATH "Where GDAL looks for plugins")

add_library(gdal_Talus MODULE drivers.cpp reading.cpp writing.cpp)
target_compile_options(gdal_Talus PRIVATE -Wall -Wextra -Wconversion -Wno-sign-conversion
                       -Wno-missing-field-initializers)
target_link_libraries(gdal_Talus PRIVATE talus::talus PkgConfig::gdal)
set_target_properties(gdal_Talus PROPERTIES PREFIX "" CXX_VISIBILITY_PRESET hidden)
install(TARGETS gdal_Talus DESTINATION ${TALUS_GDAL_PLUGINS})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_VERSION ${talus_VERSION})
set(CPACK_PACKAGE_CONTACT "The Talus authors")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_PACKAGE_DESCRIPTION "Lets QGIS, gdalinfo, Python and R read and write JTF and MTI1 files.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
get_target_property(library talus::talus LOCATION)
cmake_path(GET library PARENT_PATH CPACK_DEBIAN_PACKAGE_SHLIBDEPS_PRIVATE_DIRS)
# The library's binary interface holds within a minor version.
math(EXPR next_minor "${talus_VERSION_MINOR} + 1")
set(CPACK_DEBIAN_PACKAGE_DEPENDS
    "talus (>= ${talus_VERSION}), talus (<< ${talus_VERSION_MAJOR}.${next_minor})")
include(CPack)
