"""The companion estimators, each a small file on one table reader and one likelihood fitter."""
