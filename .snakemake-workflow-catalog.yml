usage:
  mandatory-flags:
    desc: Install the package first, with `pip install .` or workflow/envs/quasigeoid.yaml. Every rule uses that one environment.
    flags: --cores 2
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
