cmake_minimum_required(VERSION 3.16)
file(STRINGS csrc/include/ifsfast.h version_line REGEX "define IFSFAST_VERSION")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(ifsfast VERSION ${version} LANGUAGES C)
if(MSVC OR CMAKE_C_SIMULATE_ID STREQUAL "MSVC")
  message(FATAL_ERROR "ifsfast needs the C of GCC or Clang, not MSVC's. Use MinGW-w64, or Clang "
    "for that target: cmake -G Ninja -DCMAKE_C_COMPILER=gcc. See docs/platforms.md.")
endif()

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
if(NOT CMAKE_BUILD_TYPE AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS csrc/*.c)
add_library(ifsfast_objects OBJECT ${sources})
set_target_properties(ifsfast_objects PROPERTIES
  C_STANDARD 11 C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
target_include_directories(ifsfast_objects PRIVATE csrc csrc/include)
target_compile_definitions(ifsfast_objects PRIVATE IFSFAST_BUILDING)
file(STRINGS csrc/flags.txt arithmetic REGEX "^-")
# Only a later level undoes -Ofast.
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
if("${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${build_type}}" MATCHES "-Ofast")
  list(PREPEND arithmetic -O3)
endif()
if(NOT WIN32)
  # CMake's Threads package would fail in a user's project that has only Fortran.
  set(threads -pthread)
elseif(CMAKE_C_COMPILER_ID STREQUAL "GNU")
  # On Windows GCC spills AVX vectors as if the stack were aligned for them, and it is not.
  target_compile_options(ifsfast_objects PRIVATE -Wa,-muse-unaligned-vector-move)
endif()
target_compile_options(ifsfast_objects PRIVATE
  ${arithmetic} ${threads} -Wall -Wextra -Wpedantic -Wshadow)

add_library(ifsfast SHARED $<TARGET_OBJECTS:ifsfast_objects>)
add_library(ifsfast_static STATIC $<TARGET_OBJECTS:ifsfast_objects>)
# Else the linker could add code that sets flush-to-zero for the whole process.
target_link_options(ifsfast PRIVATE ${arithmetic})
if(MINGW)
  target_link_options(ifsfast PRIVATE -static) # or the DLL would need the compiler's own
endif()
set_target_properties(ifsfast PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
set_target_properties(ifsfast_static PROPERTIES OUTPUT_NAME ifsfast)
foreach(library ifsfast ifsfast_static)
  add_library(ifsfast::${library} ALIAS ${library})
  target_link_libraries(${library} PRIVATE ${threads} m)
  target_include_directories(${library} INTERFACE
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/csrc/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
endforeach()

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/ifsfast)
install(TARGETS ifsfast ifsfast_static EXPORT ifsfastTargets)
install(FILES csrc/include/ifsfast.h TYPE INCLUDE)
install(EXPORT ifsfastTargets NAMESPACE ifsfast:: DESTINATION ${package_dir})
write_basic_package_version_file(ifsfastConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/ifsfastConfig.cmake ${PROJECT_BINARY_DIR}/ifsfastConfigVersion.cmake
  DESTINATION ${package_dir})

# A relative path keeps the .pc file right under `cmake --install --prefix`.
file(RELATIVE_PATH pc_to_include
  ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/ifsfast.pc.in ifsfast.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/ifsfast.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
