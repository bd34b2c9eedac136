"""What a user asks of the engine: a model, its axes and its outputs."""
