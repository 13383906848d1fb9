"""What both engines share while they run: their contract, wiring, stimuli, recorders and ranks."""
