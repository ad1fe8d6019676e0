add_library(partita_platform STATIC platform.cpp)
target_include_directories(partita_platform PUBLIC ${PROJECT_SOURCE_DIR})
