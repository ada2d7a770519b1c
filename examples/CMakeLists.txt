cmake_minimum_required(VERSION 3.25)
project(talus_example LANGUAGES CXX)

# With -DTALUS_GIT_URL=..., Talus is built as a part of this project instead.
if(TALUS_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(talus GIT_REPOSITORY ${TALUS_GIT_URL} GIT_TAG HEAD)
  FetchContent_MakeAvailable(talus)
else()
  find_package(talus 1.0 REQUIRED)
endif()

add_executable(to_geotiff to_geotiff.cpp)
target_link_libraries(to_geotiff PRIVATE talus::talus)
