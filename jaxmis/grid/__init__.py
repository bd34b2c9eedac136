"""The engine: block plans, kernels, summaries and executors. It knows no formula."""
