"""What a Cox model says of survival, with the uncertainty of β and of the baseline."""
