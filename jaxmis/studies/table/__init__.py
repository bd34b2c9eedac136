"""The estimator of fourfold tables, alone or in strata, as the correction takes it."""
