# cmake -B build && cmake --build build, with the rhcore command on the PATH
cmake_minimum_required(VERSION 3.18)
project(rhcore_example C CXX)

find_package(PkgConfig REQUIRED)
execute_process(COMMAND rhcore config --pkgconfigdir OUTPUT_VARIABLE rhcore_pc_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
set(ENV{PKG_CONFIG_PATH} "${rhcore_pc_dir}")
pkg_check_modules(RHCORE REQUIRED IMPORTED_TARGET rhcore)

add_executable(main main.c)
add_executable(callback callback.cpp)
target_link_libraries(main PkgConfig::RHCORE m)
target_link_libraries(callback PkgConfig::RHCORE)
