# A project that fetches perideal from the git repository at URL.
cmake_minimum_required(VERSION 3.18)
project(parent CXX)

include(FetchContent)
FetchContent_Declare(perideal GIT_REPOSITORY ${URL} GIT_TAG main)
FetchContent_MakeAvailable(perideal)

add_executable(crack crack.cc)
target_link_libraries(crack perideal::perideal)
