"""The evaluation log, and everything that opens what earlier releases stored."""
