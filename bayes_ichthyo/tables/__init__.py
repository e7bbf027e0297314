"""Reading any table: a file and a schema -> typed columns. Nothing here knows of eggs."""
