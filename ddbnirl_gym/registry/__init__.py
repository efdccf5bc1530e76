"""Every agent class by its name, and saved agents brought back to life."""
