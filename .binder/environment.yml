# CmdStan brings make and a C++ compiler. postBuild installs the Python packages.
channels:
  - conda-forge
dependencies:
  - python=3.11
  - cmdstan>=2.37,<3
  - pip
