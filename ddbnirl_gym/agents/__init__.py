"""The agents, and saving and loading them. Import them from `ddbnirl_gym`."""
