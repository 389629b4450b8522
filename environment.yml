# In this folder: conda env create -f environment.yml && conda activate hjlib
name: hjlib
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15  # the Pythons that the pins cover
  - pip
  - pip:
      - -c requirements.lock  # every version comes from here, as for `make`
      - jupyter
      - matplotlib
      - numpy
      - pandas
      - papermill
      - -e .[lab,peers,cutest,dask,dev]
