# Rules state their own threads, memory and time. Downloads and small steps run on the submit host.
executor: slurm
jobs: 100
cores: 256
local-cores: 2
# A job that asks for more cores than any node has would wait for ever. Raise this to suit the cluster.
max-threads: 2
# Memory and time double at each retry.
retries: 2
latency-wait: 60
slurm-init-seconds-before-status-checks: 2
seconds-between-status-checks: 2
slurm-logdir: logs/slurm
