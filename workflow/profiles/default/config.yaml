# Each rule's params hold a digest of its code, so a reinstall that only touches the scripts reruns nothing.
rerun-triggers: [mtime, params, input]
rerun-incomplete: true
scheduler: greedy
# Snakemake drops a waiting checkpoint whose small inputs were rewritten unchanged, and then starts the jobs that wait
# for it with no answer. Without checksums, a planned job always runs.
max-checksum-file-size: 0
