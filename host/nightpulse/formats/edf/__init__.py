"""EDF, EDF+ and BDF, in and out."""
