"""How a demonstrator chooses, given a subgoal: the likelihood and the habits."""
