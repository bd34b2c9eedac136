"""From an estimate to its interval. Nothing here knows what is estimated."""
