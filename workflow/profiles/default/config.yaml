# Each rule's params hold a digest of its code, so a reinstall that only touches the scripts reruns nothing.
rerun-triggers: [mtime, params, input]
rerun-incomplete: true
scheduler: greedy
