"""Sleep stages from the heart."""
