"""How the values of a map become colours, regions and labelled lines."""
