"""Who is in a study: the rules of inclusion, and the table of its people."""
