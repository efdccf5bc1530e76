"""What is given: the MDP, demonstrations and recordings, with their checks and limits."""
