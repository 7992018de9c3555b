# A Snakemake profile for SLURM. Untested: it has not been run on a cluster. See docs/workflow.md.
executor: slurm
jobs: 20
latency-wait: 60
default-resources:
  mem_mb: 4000
  runtime: 30  # minutes
  # slurm_account: ...
  # slurm_partition: ...
