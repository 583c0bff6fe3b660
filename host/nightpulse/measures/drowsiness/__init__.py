"""The sleep-onset predictor: its two gradients, and the rule that reads them."""
