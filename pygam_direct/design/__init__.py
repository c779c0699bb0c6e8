"""From the model frame to the model matrix and its penalties."""
