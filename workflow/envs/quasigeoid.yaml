# One environment for Snakemake and all rules. In the checkout: `conda env create --file workflow/envs/quasigeoid.yaml`
name: quasigeoid
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint ../../constraints.txt
      - --editable ../..
