"""Finding the files that a config names: on disk, in a mirror, in the cache or at their address."""
