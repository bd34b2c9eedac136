"""The parts of the benchmark, and the peers that they run."""
