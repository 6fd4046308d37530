"""Reading the tables that people keep. Everything here needs pandas."""
