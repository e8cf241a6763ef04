"""What is done with a model beyond one steady state."""
