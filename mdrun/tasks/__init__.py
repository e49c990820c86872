"""What a stage does."""
