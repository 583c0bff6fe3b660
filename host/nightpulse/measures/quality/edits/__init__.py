"""What a user's corrections make of the verdicts: first the beats, then the stretches."""
