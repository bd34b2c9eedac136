"""What a model is, and how its function is guarded, differentiated, traced and compiled. It knows no formula."""
