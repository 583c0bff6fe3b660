"""Sleep stages: estimating them from the heart, and the figures that follow from any."""
