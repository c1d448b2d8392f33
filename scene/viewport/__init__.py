"""What is drawn over the model, and what the mouse does to it."""
