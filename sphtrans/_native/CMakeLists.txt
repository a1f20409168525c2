cmake_minimum_required(VERSION 3.20)
project(sphtrans LANGUAGES CXX)

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "sphtrans uses the vector types of GCC and Clang; build with one of those")
endif()
set(CMAKE_CXX_STANDARD 17)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB kernels CONFIGURE_DEPENDS *.cpp)
list(FILTER kernels EXCLUDE REGEX "/cpu\\.cpp$")

# The same kernels become one module per instruction set. Contraction is off because double-double
# sums rely on each rounding; kernels ask for fused multiply-adds by name.
function(add_kernels name)
  nanobind_add_module(_${name} NOMINSIZE NB_DOMAIN sphtrans ${kernels})
  target_compile_definitions(_${name} PRIVATE MODULE_NAME=_${name})
  target_compile_options(_${name} PRIVATE -O3 -ffp-contract=off -fno-math-errno -Wno-psabi ${ARGN})
  set_target_properties(_${name} PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
  install(TARGETS _${name} LIBRARY DESTINATION sphtrans/_native)
endfunction()

option(CMAKE_UNITY_BUILD "Compile each module as one file, which is quicker" ON)
nanobind_add_module(_cpu NB_DOMAIN sphtrans cpu.cpp)
install(TARGETS _cpu LIBRARY DESTINATION sphtrans/_native)

# "baseline" names no instruction set, so it is also the portable build for ARM and the rest.
add_kernels(baseline)
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" TARGETS_X86_64)
if(TARGETS_X86_64)
  add_kernels(avx2 -mavx2 -mfma)
  add_kernels(avx512 -mavx512f -mavx512dq -mavx512vl -mfma)
endif()
