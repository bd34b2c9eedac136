"""The HDF5 result format: its layout, its writers and its reader."""
