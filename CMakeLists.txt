cmake_minimum_required(VERSION 3.20)
project(pgl LANGUAGES CXX)

option(PGL_BUILD_PYTHON "Build the Python extension" ON)
option(PGL_BUILD_TESTS "Build the core's tests, which need no Python at run time" OFF)
option(PGL_BIND_PARTS "Add the bindings that only the Python tests use" OFF)
option(PGL_UNITY_BY_FOLDER "In a unity build, compile a file for each folder and not one in all" ON)
set(PGL_EIGEN_DIR "" CACHE PATH "The folder that holds Eigen/Core; cmeel-eigen's by default")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter OPTIONAL_COMPONENTS Development.Module)

# Not cached: pip's build environment is a new folder on every build.
set(eigen_dir "${PGL_EIGEN_DIR}")
if(NOT eigen_dir)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import distribution as d; print(d('cmeel-eigen').locate_file('cmeel.prefix/include/eigen3').as_posix())"
    OUTPUT_VARIABLE eigen_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
if(NOT EXISTS "${eigen_dir}/Eigen/Core")
  message(FATAL_ERROR "Eigen not found: install cmeel-eigen==3.4.1 or set PGL_EIGEN_DIR")
endif()

file(GLOB core_sources CONFIGURE_DEPENDS cpp/*/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/cpp/(bindings|tests)/[^/]*$")
add_library(pgl_core STATIC ${core_sources})
target_include_directories(pgl_core PUBLIC cpp)
target_include_directories(pgl_core SYSTEM PUBLIC "${eigen_dir}")
target_compile_definitions(pgl_core PUBLIC EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE
  # Arrays begin on a cache line, so that no wide vector straddles two.
  EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
target_link_libraries(pgl_core PUBLIC Threads::Threads)
if(MSVC)
  # No /openmp:experimental: it would obey `omp simd` but drop the reductions that make it safe.
  target_compile_options(pgl_core PUBLIC /bigobj /utf-8 /permissive-)
else()
  # The three -f flags let loops with sums, square roots and comparisons vectorise. They keep
  # IEEE results, and -fopenmp-simd links no OpenMP runtime.
  target_compile_options(pgl_core PUBLIC
    -Wall -Wextra -fopenmp-simd -fno-math-errno -fno-trapping-math)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # It would merge the sparse products' two loops into one that is scalar.
  target_compile_options(pgl_core PRIVATE -fno-loop-unroll-and-jam)
endif()

# With CMAKE_UNITY_BUILD each folder is compiled as one file, which instantiates Eigen only once.
if(PGL_UNITY_BY_FOLDER)
  set_target_properties(pgl_core PROPERTIES UNITY_BUILD_MODE GROUP)
endif()
foreach(source IN LISTS core_sources)
  string(REGEX REPLACE ".*/([^/]+)/[^/]+$" "\\1" group "${source}")
  set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${group})
endforeach()

if(PGL_BUILD_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  if(PGL_BIND_PARTS)
    set_property(SOURCE cpp/bindings/module.cpp PROPERTY COMPILE_DEFINITIONS PGL_BIND_PARTS)
  else()
    list(FILTER binding_sources EXCLUDE REGEX "/parts.cpp$")
  endif()
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE pgl_core)
  # These two stay apart, so that the rest compiles alike with and without PGL_BIND_PARTS.
  set_source_files_properties(cpp/bindings/module.cpp cpp/bindings/parts.cpp
    PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  install(TARGETS _core DESTINATION pgl)
endif()

if(PGL_BUILD_TESTS)
  enable_testing()
  file(GLOB test_sources CONFIGURE_DEPENDS cpp/tests/*.cpp)
  add_executable(pgl_tests ${test_sources})
  target_link_libraries(pgl_tests PRIVATE pgl_core)
  add_test(NAME core COMMAND pgl_tests)
endif()
