"""The results of `ddbnirl fit`: two tables, and a page that needs no other file."""
