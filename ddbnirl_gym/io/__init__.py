"""Reading users' data and writing results. Import the readers from `ddbnirl_gym`."""
