"""From gridded anomalies to height anomalies and deflections."""
