"""What a formula may call, and what each function learns from the training data."""
