"""Everything that opens the pickles of earlier releases."""
