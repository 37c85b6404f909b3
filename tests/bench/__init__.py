"""The benchmark: each row measures crooked and its yardstick in turns, in one run."""
