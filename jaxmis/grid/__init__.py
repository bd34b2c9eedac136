"""The grid engine: specs, block plans, kernels and executors. It knows no formula."""
