"""Following and repeating a task in free space, along the ways between its subgoals."""
