"""Disordered breathing: the estimate from beats and SpO2, and the oxygen that scored events cost."""
