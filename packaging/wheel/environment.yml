# What the wheel is built with: the newest libraries, over the oldest glibc that it supports.
channels: [conda-forge]
dependencies:
  - gxx_linux-64
  - sysroot_linux-64=2.28
  - cmake
  - ninja
  - pkg-config
  - armadillo
  - cairo
  - eigen
  - fast_float
  - fftw
  - fmt
  - font-ttf-dejavu-sans-mono  # which holds DejaVu Sans
  - hdf5
  - libboost-devel
  - libdeflate
  - libhwy
  - libogg
  - libsndfile
  - mpg123
  - nlohmann_json
  - pybind11
  - soxr
  - tbb-devel
  - xxhash
  # Cairo's pkg-config file names these.
  - expat
  - freetype
  - xorg-xorgproto
  - zlib
  # For bundle.py.
  - patchelf
  - pyelftools
  - wheel
