# conda env create -f envs/environment.yaml && conda activate pypsa-v2g
name: pypsa-v2g
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e ..
