"""A model of MiniGrid's dynamics, made anew for each layout. It does not import MiniGrid."""
