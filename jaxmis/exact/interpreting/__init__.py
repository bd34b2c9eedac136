"""Running a traced program in exact arithmetic: at one point, or branch by branch over a region."""
