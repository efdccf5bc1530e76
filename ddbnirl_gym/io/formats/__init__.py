"""From any container to tables with named columns. Nothing here knows what a column means."""
