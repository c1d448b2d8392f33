"""What the whole core stands on: arrays, errors, limits, progress, workers, caches and linear algebra."""
