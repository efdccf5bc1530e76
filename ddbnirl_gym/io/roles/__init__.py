"""What the columns of a table mean: the position, the clock, and whose each row is."""
