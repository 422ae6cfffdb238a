"""What smart and bidirectional electric cars are worth."""
