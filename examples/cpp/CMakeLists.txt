# cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.16)
project(maxcut LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 17)

find_package(spectraprox 0.1 REQUIRED)

add_executable(maxcut maxcut.cpp)
target_link_libraries(maxcut PRIVATE spectraprox::static)

add_executable(maxcut_shared maxcut.cpp)
target_link_libraries(maxcut_shared PRIVATE spectraprox::shared)
